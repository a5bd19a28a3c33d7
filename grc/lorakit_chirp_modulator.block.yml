# SPDX-License-Identifier: GPL-3.0-or-later
id: lorakit_chirp_modulator
label: LoRa Chirp Modulator
category: '[LoRaKit]/Symbols'
flags: [python]

parameters:
- id: sf
  label: Spreading factor
  dtype: int
  default: '7'
  options: ['5', '6', '7', '8', '9', '10', '11', '12']
- id: direction
  label: Direction
  dtype: string
  default: 'up'
  options: ['up', 'down']
  option_labels: ['Up (LoRa)', 'Down (DLoRa)']

inputs:
- domain: stream
  dtype: int
- domain: message
  id: cmd
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 5 <= sf <= 12 }
- ${ direction in ('up', 'down') }

templates:
  imports: from gnuradio import lorakit
  make: |-
    lorakit.chirp_modulator(sf=${sf}, direction=${direction})
    self.${id}.log_wrong_settings()
  callbacks:
  - set_sf(${sf})
  - set_direction(${direction})

documentation: |-
  Turns each symbol, taken modulo 2^sf, into a chirp of 2^sf samples and unit amplitude, with no
  preamble and no coding. For error rates, follow it with LoRa Channel, whose sample rate must
  equal its bandwidth, and LoRa Dechirp FFT.

  The direction can change while it runs, as a variable or through the port cmd.

file_format: 1
