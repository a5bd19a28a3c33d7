// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::lorakit {

// Gives a block the input port "cmd". Whoever made the block says what its messages mean, through
// set_msg_handler(): the Python package does, because it knows the options and the presets.
template <class Interface>
class commanded : public Interface {
protected:
    commanded() { this->message_port_register_in(d_command_port); }

    // The scheduler reads ports in no set order, but a command must act on all that came after it.
    void obey_commands()
    {
        while (const pmt::pmt_t command = this->delete_head_nowait(d_command_port))
            obey(command);
    }

    void obey(const pmt::pmt_t& command) { this->dispatch_msg(d_command_port, command); }

private:
    const pmt::pmt_t d_command_port = pmt::intern("cmd");
};

} // namespace gr::lorakit
