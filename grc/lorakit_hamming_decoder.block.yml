# SPDX-License-Identifier: GPL-3.0-or-later
id: lorakit_hamming_decoder
label: LoRa Hamming Decoder
category: '[LoRaKit]/Stages'
flags: [python]

parameters:
- id: decoder
  label: Decoder
  dtype: string
  default: 'joint'
  options: ['hard', 'spa', 'joint']
  option_labels: ['Hard', 'Sum-product (SPA)', 'Joint']
- id: iterations
  label: Iterations
  dtype: int
  default: '50'
  hide: ${ 'none' if decoder == 'spa' else 'all' }

inputs:
- domain: message
  id: soft_frames
- domain: message
  id: cmd
  optional: true

outputs:
- domain: message
  id: frames
  optional: true

asserts:
- ${ decoder in ('hard', 'spa', 'joint') }
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import lorakit
  make: |-
    lorakit.hamming_decoder(decoder=${decoder}, iterations=${iterations})
    self.${id}.log_wrong_settings()
  callbacks:
  - set_decoder(${decoder})
  - set_iterations(${iterations})

documentation: |-
  Turns symbol likelihoods into a payload PDU, with the CRC's verdict under the key crc. Hard is
  syndrome decoding of hard decisions. SPA is sum-product decoding of bit likelihoods. Joint
  decodes whole interleaver blocks and checks a list of frames against the CRC.

  Each setting can change while it runs, as a variable or through the port cmd.

file_format: 1
