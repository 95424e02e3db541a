name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  systems:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, python: "3.10" }
          - { runner: macos-latest, python: "3.13" }
          - { runner: windows-latest, python: "3.13" }
    name: ${{ matrix.runner }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: dtolnay/rust-toolchain@stable
      - run: tests/run
        env:
          # The next job has these. A runner's own R lacks the packages that the tests use.
          ST2E_WITHOUT: R Rscript chromium plink1.9 plink2

  debian:
    strategy:
      fail-fast: false
      matrix:
        script: [.ci/run, tests/packages, tests/aarch64]
    name: ${{ matrix.script }}
    runs-on: ubuntu-24.04
    container: python:3.11-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      # The checkout belongs to another user than the container's, and git would refuse it.
      - run: git config --global --add safe.directory '*'
      - uses: dtolnay/rust-toolchain@stable
        with:
          components: clippy, rustfmt
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: ${{ matrix.script }}
