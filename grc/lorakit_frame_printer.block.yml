# SPDX-License-Identifier: GPL-3.0-or-later
id: lorakit_frame_printer
label: LoRa Frame Printer
category: '[LoRaKit]'
flags: [python]

parameters:
- id: json
  label: Format
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['JSON', 'Text']

inputs:
- domain: message
  id: frames

templates:
  imports: from gnuradio import lorakit
  make: lorakit.frame_printer(json=${json})

documentation: |-
  Prints a line for each frame on standard output, as the command lorakit decode does. Text from
  the air is escaped, so it cannot control the terminal.

file_format: 1
