// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace lorakit {

// Name::run<body> is a function in plain C++, compiled with all that it calls for one set.
#define LORAKIT_INSTRUCTION_SET(Name, ...)                                                         \
    struct Name {                                                                                  \
        template <auto body, class... Arguments>                                                   \
        [[gnu::flatten, __VA_ARGS__]] static auto run(Arguments... arguments)                      \
        {                                                                                          \
            return body(arguments...);                                                             \
        }                                                                                          \
    }

LORAKIT_INSTRUCTION_SET(Plain, gnu::hot);
#if defined(__x86_64__)
LORAKIT_INSTRUCTION_SET(Avx2, gnu::target("avx2,fma"));
LORAKIT_INSTRUCTION_SET(Avx512, gnu::target("avx512f,avx512bw,avx512dq,avx512vl,fma"));
#endif

} // namespace lorakit
