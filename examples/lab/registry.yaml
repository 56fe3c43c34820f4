solvers:
  lab: {run: "labsolver:solve"}
suites:
  check:
    tasks: [{source: circle, lam: 10, samples: 20000}]
    solvers: [lab]
    seeds: 3
    steps: 40
