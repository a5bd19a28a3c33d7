# SPDX-License-Identifier: GPL-3.0-or-later
id: lorakit_frame_modulator
label: LoRa Frame Modulator
category: '[LoRaKit]/Stages'
flags: [python]

parameters:
- id: rate
  label: Sample rate
  dtype: real
  default: 'samp_rate'
- id: bw
  label: Bandwidth (Hz)
  dtype: real
  default: '125e3'
  options: ['62.5e3', '125e3', '250e3', '500e3']
  option_labels: ['62.5 kHz', '125 kHz', '250 kHz', '500 kHz']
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
- id: cr
  label: Coding rate
  dtype: int
  default: '1'
  options: ['0', '1', '2', '3', '4']
  option_labels: ['4/4', '4/5', '4/6', '4/7', '4/8']
- id: spc
  label: SPC parity block
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: offset
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if offset else 'part' }
- id: burst
  label: Between frames
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Nothing (tagged bursts)', 'Zeros (continuous)']
- id: gap
  label: Gap after a frame (s)
  dtype: real
  default: '0.01'
  hide: part
- id: backlog
  label: Backlog (frames)
  dtype: int
  default: '1024'
  hide: part
- id: sync_word
  label: Sync word
  category: Frame
  dtype: int
  default: '0x12'
  options: ['0x12', '0x34', '0x2B']
  option_labels: ['0x12 (private)', '0x34 (LoRaWAN)', '0x2B (Meshtastic)']
  hide: part
- id: preamble
  label: Preamble (chirps)
  category: Frame
  dtype: int
  default: '8'
  hide: part
- id: implicit
  label: Header
  category: Frame
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Implicit', 'Explicit']
  hide: part
- id: crc
  label: CRC
  category: Frame
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: ldro
  label: Low data rate optimisation
  category: Frame
  dtype: string
  default: 'auto'
  options: ['auto', 'on', 'off']
  option_labels: ['Automatic', 'On', 'Off']
  hide: part
- id: sx127x
  label: SX127x layout at SF6
  category: Frame
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if implicit else 'all' }

inputs:
- domain: message
  id: payloads
- domain: message
  id: cmd
  optional: true

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: sent
  optional: true

asserts:
- ${ 0 < bw <= rate }
- ${ abs(offset) + bw / 2 <= rate / 2 }
- ${ 5 <= sf <= 12 }
- ${ direction in ('up', 'down') }
- ${ 0 <= cr <= 4 }
- ${ 6 <= preamble <= 65535 }
- ${ gap >= 0 }
- ${ backlog >= 1 }

templates:
  imports: from gnuradio import lorakit
  make: |-
    lorakit.frame_modulator(
        rate=${rate}, bw=${bw}, sf=${sf}, direction=${direction}, cr=${cr}, spc=${spc},
        offset=${offset}, burst=${burst}, gap=${gap}, backlog=${backlog}, sync_word=${sync_word},
        preamble=${preamble}, implicit=${implicit}, crc=${crc}, ldro=${ldro}, sx127x=${sx127x})
    self.${id}.log_wrong_settings()
  callbacks:
  - set_rate(${rate})
  - set_bw(${bw})
  - set_sf(${sf})
  - set_direction(${direction})
  - set_cr(${cr})
  - set_spc(${spc})
  - set_offset(${offset})
  - set_burst(${burst})
  - set_gap(${gap})
  - set_backlog(${backlog})
  - set_sync_word(${sync_word})
  - set_preamble(${preamble})
  - set_implicit(${implicit})
  - set_crc(${crc})
  - set_ldro(${ldro})
  - set_sx127x(${sx127x})

documentation: |-
  The C++ block inside LoRa Transmitter, with the same settings. It turns each byte PDU or string
  into a frame of unit amplitude, followed by the gap's zeros, and tags it with tx_sob, tx_eob and
  packet_len. A PDU's metadata may override the settings for its frame.

  Every setting may be a variable that changes while it runs: it acts on each frame that has not
  yet started. The port cmd takes the same changes, as a dictionary or a pair (name . value). As a
  frame starts, its message goes out on the port sent.

file_format: 1
