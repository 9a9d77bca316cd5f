version: 1
devices:
  board:
    kind: serial
    port: COM3
    rate_hz: 2000
    latency_s: 0.002
    signals:
      airflow: {role: airflow, channels: {flow: 1}}
  microphone:
    kind: microphone
    latency_s: 0.02
