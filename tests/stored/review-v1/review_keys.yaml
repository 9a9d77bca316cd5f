format_version: 1
keys:
  accept: [Space, Return]
  play: K
