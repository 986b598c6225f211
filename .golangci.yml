version: "2"

run:
  tests: true
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - godot
    - misspell
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - usestdlibvars
  settings:
    misspell:
      ignore-rules: [cancelled, adress, langauge, nmae] # the last three test "did you mean"
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # The folder table of docs/architecture.md.
      rules:
        protocol:
          files: ["**/protocol/**", "!$test"]
          list-mode: lax
          allow: [looplog/protocol/line]
          deny: [{pkg: looplog, desc: a protocol knows only the line}]
        collector:
          files: ["**/collector/**", "!$test"]
          list-mode: lax
          allow: [looplog/protocol, looplog/collector, looplog/storage/point]
          deny: [{pkg: looplog, desc: the collector knows only protocols and points}]
        storage:
          files: ["**/storage/**", "!$test"]
          list-mode: lax
          allow: [looplog/storage]
          deny: [{pkg: looplog, desc: the store knows only points}]
        export:
          files: ["**/export/**", "!$test"]
          list-mode: lax
          allow: [looplog/storage, looplog/export, looplog/internal/retry]
          deny: [{pkg: looplog, desc: exports read the store and nothing else}]
        retry:
          files: ["**/internal/retry/**"]
          deny: [{pkg: looplog, desc: retry imports nothing of the project}]
        simulator:
          files: ["**/internal/sim/**", "!$test"]
          deny:
            - {pkg: looplog/collector, desc: the simulator shares no table with the drivers}
            - {pkg: looplog/protocol, desc: the simulator shares no framing with the drivers}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [looplog]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
