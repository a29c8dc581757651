name: Test and build

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: packaging/pins.txt
      - name: Install Qt's system libraries
        if: runner.os == 'Linux'
        run: sudo python3 packaging/qt_system.py
      - run: python packaging/bootstrap.py test
      - if: runner.os == 'Linux' && matrix.python == '3.11'
        run: python packaging/bootstrap.py check

  bundle:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install Qt's system libraries
        if: runner.os == 'Linux'
        run: sudo python3 packaging/qt_system.py
      - run: python packaging/bootstrap.py bundle
      - name: Pack it with tar, which keeps permissions and links
        run: tar -C dist -czf "dist/edmstudio-$RUNNER_OS.tar.gz" edmstudio
      - name: Make the installer
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          choco install nsis --yes --no-progress
          & "${env:ProgramFiles(x86)}\NSIS\makensis.exe" packaging\installer.nsi
      - name: Put the application on a disk image
        if: runner.os == 'macOS'
        run: hdiutil create -volname "EDM Studio" -srcfolder "dist/EDM Studio.app" dist/edmstudio-macOS.dmg
      - name: Solve an example with it
        run: |
          example=resources/examples/warehouse
          dist/edmstudio/edmstudio solve $example/measurements.csv --anchors $example/anchors.csv --out result.html
      - uses: actions/upload-artifact@v4
        with:
          name: edmstudio-${{ runner.os }}
          path: dist/edmstudio-*

  wheel:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install build && python -m build
      - name: Solve an example with it, outside the checkout
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP"
          edmstudio solve "$GITHUB_WORKSPACE/resources/examples/warehouse/measurements.csv"
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-and-sdist
          path: dist/
