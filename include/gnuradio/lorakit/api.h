// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_lorakit_EXPORTS
#define LORAKIT_BLOCKS_API __GR_ATTR_EXPORT
#else
#define LORAKIT_BLOCKS_API __GR_ATTR_IMPORT
#endif
