# SPDX-License-Identifier: GPL-3.0-or-later
id: lorakit_dechirp_fft
label: LoRa Dechirp FFT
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
- id: coherent
  label: Coherent
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: cmd
  optional: true

outputs:
- label: symbols
  domain: stream
  dtype: int
- label: spectra
  domain: stream
  dtype: complex
  vlen: ${ 2 ** sf }
  optional: true

asserts:
- ${ 5 <= sf <= 12 }
- ${ direction in ('up', 'down') }

templates:
  imports: from gnuradio import lorakit
  make: |-
    lorakit.dechirp_fft(sf=${sf}, direction=${direction}, coherent=${coherent})
    self.${id}.log_wrong_settings()
  callbacks:
  - set_sf(${sf})
  - set_direction(${direction})
  - set_coherent(${coherent})

documentation: |-
  Dechirps and transforms each 2^sf samples, which must be aligned with a symbol and at one sample
  a chip. The symbol is the bin with the largest magnitude or, if coherent, the largest real part.
  A clean symbol's bin is 2^sf high.

  All but the spreading factor can change while it runs, as a variable or through the port cmd.

file_format: 1
