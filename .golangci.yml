version: "2"

run:
  tests: true

linters:
  default: standard
  enable:
    - copyloopvar
    - durationcheck
    - errorlint
    - intrange
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - usetesting
  settings:
    misspell:
      locale: US
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: dot-imports
        - name: exported
        - name: package-comments
        - name: error-strings
        - name: receiver-naming
        - name: unused-parameter
        - name: var-naming
  exclusions:
    rules:
      # The comment of a hook for experts begins "Low level: Name", not "Name". A missing comment
      # is reported with other words, so it still fails.
      - linters: [revive]
        text: "^exported: comment on exported .+ should be of the form"
        source: '^\s*// Low level: (([Aa]n?|[Tt]he) )?[A-Z]'
      # The manual shows that a bare ErrExpired differs from a joined one.
      - path: docs/patterns_test.go
        linters: [errorlint]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable:
    - gofmt
