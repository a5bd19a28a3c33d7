# SPDX-License-Identifier: GPL-3.0-or-later
id: lorakit_spc_decoder
label: LoRa SPC Decoder
category: '[LoRaKit]/Stages'
flags: [python]

parameters:
- id: decoder
  label: Decoder
  dtype: string
  default: 'soft'
  options: ['soft', 'erasure', 'none']
  option_labels: ['Soft', 'Single-erasure list', 'None']

inputs:
- domain: message
  id: soft_frames
- domain: message
  id: cmd
  optional: true

outputs:
- domain: message
  id: soft_frames
  optional: true

asserts:
- ${ decoder in ('soft', 'erasure', 'none') }

templates:
  imports: from gnuradio import lorakit
  make: |-
    lorakit.spc_decoder(decoder=${decoder})
    self.${id}.log_wrong_settings()
  callbacks:
  - set_decoder(${decoder})

documentation: |-
  If the signal shows a single-parity-check block after the frame, folds it into the other
  symbols' likelihoods and removes it. Soft uses every symbol's whole distribution. The
  single-erasure list is Elshabrawy and Robert's decoder. None drops the block unread.

  Each setting can change while it runs, as a variable or through the port cmd.

file_format: 1
