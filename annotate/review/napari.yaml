name: hyoid
display_name: Hyoid
contributions:
  commands:
    - id: hyoid.get_reader
      title: Open a Hyoid take or corpus
      python_name: hyoid.annotate.review.plugin:get_reader
    - id: hyoid.review
      title: Review swallows, coughs and speech
      python_name: hyoid.annotate.review.ui.host:ReviewHost
  readers:
    - command: hyoid.get_reader
      filename_patterns: ["*.xdf"]
      accepts_directories: true
  widgets:
    - command: hyoid.review
      display_name: Review
