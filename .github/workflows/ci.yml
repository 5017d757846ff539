name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.stage }}
    strategy:
      fail-fast: false
      matrix:
        stage: [test, lint, race, api, examples, batontest, platforms, install, bench]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      # The tests use Debian 12's Chromium and Neovim. Ubuntu packages Chromium only as a snap,
      # and has a different release of Neovim.
      image: golang:1.26-bookworm
      # Some tests wait for a killed process to disappear, which needs an init process to reap it.
      options: --init
      env:
        LANG: C.UTF-8
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      # The runner's user owns the checkout, so git refuses to read it as the container's root.
      - name: Let git read the checkout
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run ${{ matrix.stage }}
