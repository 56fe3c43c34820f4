# What is benchmarked. docs/registry.md describes the format.

kinds:
  gaussian: rdbench.sources.gaussian:Gaussian
  gaussian-convolution: rdbench.sources.convolution.source:GaussianConvolution
  laplace: rdbench.sources.scalar:Laplace
  bernoulli: rdbench.sources.scalar:Bernoulli
  uniform: rdbench.sources.scalar:Uniform
  banana: rdbench.sources.banana:Banana
  product: rdbench.sources.transforms:Product
  embed: rdbench.sources.transforms:Embedding
  rotate: rdbench.sources.transforms:Rotation
  shift: rdbench.sources.transforms:Shift
  file: rdbench.sources.dataset:File
  array: rdbench.sources.dataset:InMemory
  digits: rdbench.sources.dataset:Digits
  marginal: rdbench.sources.dataset:Marginal
  download: rdbench.sources.published:Download
  idx-images: rdbench.sources.published:Images
  spectra: rdbench.sources.published:Spectra

sources:
  gaussian:
    description: N(0, 1)
    kind: gaussian
    variances: [1]
  gaussian-decay:
    description: Standard deviations 2 exp(−k/2), k = 0…39
    kind: gaussian
    variances: [
      4.0, 1.4715177646857693, 0.5413411329464508, 0.19914827347145578,
      0.07326255555493671, 0.026951787996341868, 0.009915008706665434, 0.003647527862218065,
      0.0013418505116100474, 0.0004936392163467182, 0.00018159971904993942, 6.680680316098264e-05,
      2.457684941331284e-05, 9.041317627924217e-06, 3.3261148764142715e-06, 1.2236092820073031e-06,
      4.5014069887703647e-07, 1.6559750875140667e-07, 6.091991897885052e-08, 2.241118575014907e-08,
      8.244614489754231e-09, 3.0330241711647626e-09, 1.1157872371475699e-09, 4.104751852680756e-10,
      1.510053817711639e-10, 5.5551775459856084e-11, 2.04363561122533e-11, 7.518115266156333e-12,
      2.7657600427760812e-12, 1.017466258950769e-12, 3.74304918753607e-13, 1.3769908433879907e-13,
      5.06566621963767e-14, 1.863554458041359e-14, 6.855633726168052e-15, 2.5220467040587957e-15,
      9.278091320974279e-16, 3.4132190502976263e-16, 1.2556531168192118e-16, 4.6192896692063144e-17
    ]
  two-point:
    description: ±1, with noise of variance 0.25
    kind: gaussian-convolution
    noise_var: 0.25
    measure: {kind: atoms, points: [[-1], [1]]}
  circle:
    description: The unit circle, with noise of variance 0.1
    kind: gaussian-convolution
    noise_var: 0.1
    measure: {kind: sphere, dim: 2, radius: 1}
  sphere-5:
    description: The unit sphere, with noise of variance 0.1
    kind: gaussian-convolution
    noise_var: 0.1
    measure: {kind: sphere, dim: 5, radius: 1}
  sphere-10:
    description: The unit sphere, with noise of variance 0.1
    kind: gaussian-convolution
    noise_var: 0.1
    measure: {kind: sphere, dim: 10, radius: 1}
  cube-4:
    description: The cube [−1, 1]⁴, with noise of variance 0.1
    kind: gaussian-convolution
    noise_var: 0.1
    measure: {kind: box, dim: 4, low: -1, high: 1}
  noisy-digits:
    description: The training digits, with noise of variance 0.1
    kind: gaussian-convolution
    noise_var: 0.1
    measure: {kind: dataset, source: digits}
  hidden-circle:
    description: The circle in a random plane, noise all around
    kind: rotate
    source: {kind: embed, source: circle, dim: 100}
  two-point-8:
    description: Eight independent two-points, so 256 modes
    kind: product
    sources: [two-point]
    repeat: 8
  laplace:
    description: Scale 1, under absolute error
    kind: laplace
    scale: 1
  bernoulli:
    description: p = 0.25, under Hamming distortion
    kind: bernoulli
    p: 0.25
  uniform:
    description: On [−1, 1]; answers are brackets
    kind: uniform
    low: -1
    high: 1
  banana:
    description: A bent Gaussian
    kind: banana

  digits:
    description: 8 × 8 digits; needs no download
    kind: digits
    licence: CC BY 4.0
    citation: >-
      Alpaydin and Kaynak, Optical Recognition of Handwritten Digits, UCI Machine Learning
      Repository (1998), as bundled with scikit-learn
  physics-10k: &physics
    description: Z-boson decays, the published test file alone
    kind: download
    dim: 16
    train_file: &physics-test
      dataset: physics
      file: ppzee-split=test.npy
      sha256: 4037072ce059f35de9d10c9e9bb06b2444fd803ec9a9a06ff2f8b088e15e50f3
      urls: &physics-urls
        - https://raw.githubusercontent.com/mandt-lab/RD-sandwich/ed8f17a9ffdf87eefcec6ac8a8350f2bfef09c8c/data/physics/
    train_rows: 8000
    licence: &physics-licence MIT for the simulation (OTUS); none is stated for the prepared files
    citation: &physics-citation >-
      Howard, Mandt, Whiteson and Yang, Scientific Reports 12, 7567 (2022); prepared by Yang and
      Mandt, ICLR 2022, arXiv:2111.12166
  physics:
    <<: *physics
    description: Z-boson decays, in the published split
    train_file:
      dataset: physics
      file: ppzee-split=train.npy
      git_blob: faa8b6d245d1d8a316420879fee9b15d0796d66f
      urls: *physics-urls
    test_file: *physics-test
    train_rows: null
  physics-2d:
    description: Columns 12 and 11 of physics-10k
    kind: marginal
    source: physics-10k
    columns: [12, 11]
    licence: *physics-licence
    citation: *physics-citation
  speech: &speech
    description: Spectra of spoken digits
    kind: spectra
    dim: 33
    archive:
      dataset: speech
      file: v1.0.9.tar.gz
      members: "*/recordings/[0-9]_theo_*.wav"
      sha256: 6b3920b7ae4fbefe475da9808f8985266290992f3eed7a3ad631aa009a433992
      urls: [https://github.com/Jakobovski/free-spoken-digit-dataset/archive/]
    held_out: [0, 10, 20, 30, 40]
    licence: &speech-licence CC BY-SA 4.0
    citation: &speech-citation Jackson and others, Free Spoken Digit Dataset, doi:10.5281/zenodo.1342401
  speech-published:
    <<: *speech
    description: The same, in the literature's uneven split
    held_out: [0, 1, 2, 3, 4]
  speech-2d:
    description: Columns 30 and 10 of speech
    kind: marginal
    source: speech
    columns: [30, 10]
    licence: *speech-licence
    citation: *speech-citation
  mnist: &mnist
    description: 28 × 28 digits
    kind: idx-images
    dim: 784
    train_file:
      dataset: mnist
      file: train-images-idx3-ubyte.gz
      sha256: 440fcabf73cc546fa21475e81ea370265605f56be210a4024d2ca8f203523609
      urls: &mnist-urls
        - https://storage.googleapis.com/cvdf-datasets/mnist/
        - https://ossci-datasets.s3.amazonaws.com/mnist/
        - https://raw.githubusercontent.com/fgnt/mnist/ae608a02b796c9ee908c082585a5f006fe05258e/
    test_file:
      dataset: mnist
      file: t10k-images-idx3-ubyte.gz
      sha256: 8d422c7b0a1c1c79245a5bcf07fe86e33eeafee792b84584aec276f5a2dbc4e6
      urls: *mnist-urls
    licence: CC BY-SA 3.0, according to Keras
    citation: LeCun, Cortes and Burges, The MNIST database of handwritten digits
  mnist-32:
    <<: *mnist
    description: MNIST resized to 32 × 32, as NERD used it
    dim: 1024
    side: 32
  fashion-mnist:
    description: 28 × 28 clothes
    kind: idx-images
    dim: 784
    train_file:
      dataset: fashion-mnist
      file: train-images-idx3-ubyte.gz
      sha256: 3aede38d61863908ad78613f6a32ed271626dd12800ba2636569512369268a84
      urls: &fashion-urls
        - https://raw.githubusercontent.com/zalandoresearch/fashion-mnist/b2617bb6d3ffa2e429640350f613e3291e10b141/data/fashion/
        - http://fashion-mnist.s3-website.eu-central-1.amazonaws.com/
    test_file:
      dataset: fashion-mnist
      file: t10k-images-idx3-ubyte.gz
      sha256: 346e55b948d973a97e58d2351dde16a484bd415d4595297633bb08f03db6a073
      urls: *fashion-urls
    licence: MIT
    citation: Xiao, Rasul and Vollgraf, Fashion-MNIST, arXiv:1708.07747

solvers:
  wgd:
    description: Wasserstein gradient descent on equally weighted atoms
    run: rdbench.solvers.wgd:solve
  hybrid:
    description: A WGD step, then a Blahut–Arimoto step
    run: rdbench.solvers.hybrid:solve
  ba:
    description: Blahut–Arimoto on fixed training samples
    run: rdbench.solvers.ba:solve
  wgd-eot:
    description: WGD on the entropic transport cost
    run: rdbench.solvers.wgd_eot:solve
  em:
    description: Accelerated expectation-maximisation on atoms
    run: rdbench.solvers.em:solve
  mixture:
    description: Low-rank Gaussians, past the log n ceiling
    run: rdbench.solvers.mixture:solve
  nerd:
    description: A generator network draws the atoms
    run: rdbench.solvers.nerd:solve
    extra: torch
  rd-vae:
    description: A variational autoencoder with a flow prior
    run: rdbench.solvers.rd_vae:solve
    extra: torch

# The solvers that `curve` and `bound` turn to, by distortion.
roles:
  atoms: {squared: em, absolute: hybrid, hamming: ba}
  high-rate: {squared: mixture}
  neural-bound: {run: rdbench.solvers.networks.lower_bound:solve, extra: torch}

suites:
  demo:
    description: Every solver at low rate, at high rate and on real data
    tasks:
      - {source: circle, lam: 10}
      - {source: sphere-10, lam: 20}
      - {source: digits, lam: 2}
    seconds: 5
  regression:
    description: What asv and the quick gate track, by steps
    tasks:
      - {source: sphere-5, lam: 10, samples: 20000}
    steps: 40
    seeds: 5
  standard:
    description: The leaderboard
    version: 1
    tasks:
      - {source: circle, lam: 10}
      - {source: sphere-10, lam: 20}
      - {source: hidden-circle, lam: 10}
      - {source: two-point-8, lam: 4}
      - {source: gaussian-decay, lam: 40}
      - {source: physics-10k, lam: 125}
      - {source: speech, lam: 0.6}
      - {source: mnist, lam: 0.4}
    seconds: 20
    seeds: 3
  deconvolution:
    description: The WGD paper's experiments on known answers
    ranked: false
    tasks:
      - source: circle
        lam: 10
        seeds: 5
        solvers: &convergence
          # The paper's step of 0.01, in units of 1/λ.
          - {name: wgd, params: {n: 20, optimizer: plain, lr: 0.1}}
          - {name: wgd-eot, params: {n: 20, optimizer: plain, lr: 0.1}}
          - {name: hybrid, params: {n: 20, lr: 0.1}}
          - {name: ba, params: {n: 20}}
          - {name: nerd, params: {n: 20}}
          - rd-vae
      - {source: circle, lam: [10, 50]}
      - {source: sphere-5, lam: 10}
      - {source: sphere-10, lam: 10}
      - {source: circle, lam: 10, samples: [1000, 10000, 100000], seeds: 3, solvers: [wgd, nerd, mixture]}
    solvers:
      - {name: wgd, grid: &sizes {n: [10, 30, 100, 300, 1000]}}
      - {name: hybrid, grid: *sizes}
      - {name: ba, grid: *sizes}
      - {name: nerd, grid: *sizes}
      - rd-vae
    seconds: 10
  real-data:
    description: Curves of three datasets
    ranked: false
    tasks:
      - {source: physics-10k, lam: &physics-slopes [12.5, 37.5, 125, 400, 1250, 3750]}
      - {source: speech, lam: &speech-slopes [0.018, 0.06, 0.2, 0.6, 1.8, 6]}
      - {source: mnist, lam: &mnist-slopes [0.3, 0.5, 1, 2]}
      # Few enough atoms to publish, for the site's grid of images.
      - {source: mnist, lam: 0.5, solvers: [{name: em, params: {n: 64}}]}
    solvers:
      - {name: wgd, params: {n: 4000}}
      - {name: nerd, params: {n: 4000}}
      - rd-vae
      - mixture
    seconds: 20
  paper-full:
    description: The WGD paper's own sizes; needs a GPU
    ranked: false
    tasks:
      - {source: circle, lam: 10, seeds: 5, solvers: *convergence}
      - source: physics
        lam: *physics-slopes
        solvers:
          - {name: wgd, params: {n: 4000}}
          - &large-nerd {name: nerd, params: {n: 40000, width: 500}}
          - &large-vae {name: rd-vae, params: {width: 500}}
      - source: speech-published
        lam: *speech-slopes
        solvers: [{name: wgd, params: {n: 200000}}, *large-nerd, *large-vae]
      - source: mnist
        lam: *mnist-slopes
        solvers: [{name: wgd, params: {n: 40000}}, *large-nerd, *large-vae]
    seconds: 600
