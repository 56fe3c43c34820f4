name: regressions
on: pull_request
permissions:
  contents: read
jobs:
  compare:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/checkout@v6
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: base
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install --requirement requirements.txt pytest
      # Times can be compared only on one machine, so the baseline is run here too.
      - run: pip install --editable base
      - run: rdbench run check --registry registry.yaml --threads 1 --out baseline
      - run: pip install --editable .
      - run: pytest tests
