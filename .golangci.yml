version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nilerr
    - revive
    - unconvert
    - unparam
  settings:
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    forbidigo:
      forbid:
        - pattern: ^(fmt\.Print.*|print|println|os\.Exit|log\.(Fatal|Print).*)$
          msg: the library does not print or exit
        - pattern: ^rand\.(Float|Int|Uint|Norm|Exp|Perm|Shuffle|N$).*
          msg: no global random state
  exclusions:
    rules:
      - path: ^(cmd|bench|examples)/|_test\.go$
        linters: [forbidigo]
        text: does not print or exit
formatters:
  enable:
    - gofmt
