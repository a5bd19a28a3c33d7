# SPDX-License-Identifier: GPL-3.0-or-later
id: lorakit_channel
label: LoRa Channel
category: '[LoRaKit]/Simulation'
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
- id: snr
  label: SNR (dB)
  dtype: raw
  default: '0'
  options: ['None']
  option_labels: ['No noise']
- id: cfo
  label: Carrier offset (Hz)
  dtype: real
  default: '0'
- id: ppm
  label: Clock offset (ppm)
  dtype: real
  default: '0'
- id: paths
  label: Paths (chips, gain)
  dtype: raw
  default: '[(0, 1)]'
  options: ['[(0, 1)]', '[(0, 0.8**0.5), (1, 0.2**0.5)]']
  option_labels: ['One', 'Two, a chip apart']
  hide: part
- id: fading
  label: Rayleigh fading
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '1'
  hide: ${ 'none' if fading else 'all' }
- id: interferers
  label: Interferers
  dtype: raw
  default: '[]'
  options: ['[]', "[{'sf': 7, 'sir': 6, 'load': 0.5}]", "[{'direction': 'down', 'sir': 0, 'load': 0.5}]"]
  option_labels: ['None', 'One LoRa', 'One DLoRa']
  hide: ${ 'none' if interferers else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 0 < bw <= rate }
- ${ abs(cfo) <= rate / 2 }
- ${ abs(ppm) <= 1000 }
- ${ doppler >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import lorakit
  make: |-
    lorakit.channel(
        rate=${rate}, bw=${bw}, snr=${snr}, cfo=${cfo}, ppm=${ppm}, paths=${paths},
        fading=${fading}, doppler=${doppler}, interferers=${interferers}, seed=${seed})
  callbacks:
  - set_snr(${snr})
  - set_cfo(${cfo})
  - set_ppm(${ppm})
  - set_paths(${paths})
  - set_fading(${fading})
  - set_doppler(${doppler})
  - set_interferers(${interferers})

documentation: |-
  Adds multipath, Rayleigh fading, clock and carrier offsets, interferers and noise. SNR and SIR
  refer to a frame of unit amplitude, and SNR to the noise in the bandwidth. All but the sample
  rate, the bandwidth and the seed can change while it runs.

  Interferers is a list such as [{'sf': 9, 'direction': 'down', 'sir': -6, 'load': 0.3}]. Write it
  with braces: GRC garbles dict(sir=sir). Load is the share of the time that one is on the air.
  They also take bw, offset, length and sync_word.

file_format: 1
