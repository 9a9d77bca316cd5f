# Settings of 'hyoid voice'.
format_version: 1
chain:
  envelope: teager
  band: 1
  window_s: 0.064
  rule: double
  tcds: true
channels:
  strap:
    activation: 120.0
    termination_share: 0.3
    pitch_from: 30.0
    pitch_to: 90.0
    unit: uV
    rate_hz: 2000.0
    origin: study
    simulated: true
sound:
  level: 0.25
  lowest_hz: 90.0
  highest_hz: 200.0
  rd: 1.0
cleaning:
  high_pass_hz: 20.0
  mains_hz:
  - 50.0
  - 60.0
  harmonics: 1
  notch_width_hz: 5.0
  crosstalk_span_s: 0.012
adaptation:
  segment_s: 0.02
  quick: 0.7
  slow: 0.99
  share: 0.5
  least_dynamics_db: 5.0
