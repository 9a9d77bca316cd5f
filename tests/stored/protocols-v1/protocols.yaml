format_version: 1
shared: [&rest {name: rest, duration_s: [1, 2], text: Wait, colour: grey}]
recipes: {mine: {base: default}}
stimuli:
  words: {short: [[pea, bee]], long: [{text: banana, tags: {sounds: 6}}]}
protocols:
  pilot:
    description: Every key of version 1
    groups: [control]
    signals: {emg: {channels: [masseter], rate_hz: 1000}, audio: {optional: true}}
    conditions: [left, right]
    visits:
      - {condition: 2, blocks: [{tasks: [yawn, read], order: random, repeat: 2, tags: {day: 1}}]}
    tasks:
      yawn:
        repetitions: 2
        recipe: mine
        labels: [yawn]
        tags: {depth: full}
        phases:
          - *rest
          - {name: act, duration_s: 6, text: "Yawn to the {condition}", action: yawn, count: 2,
             patch: false, tone: true, countdown: true, tags: {loud: "no"}}
      read:
        phases:
          - repeat: 1
            stimuli: words
            order: random
            phases: [{name: act, duration_s: 2, text: "Say {stimulus}", action: speech}]
