# What is benchmarked. docs/registry.md describes the format.

kinds:
  gaussian: rdbench.sources.gaussian:Gaussian
  gaussian-convolution: rdbench.sources.convolution.source:GaussianConvolution
  laplace: rdbench.sources.scalar:Laplace
  bernoulli: rdbench.sources.scalar:Bernoulli
  uniform: rdbench.sources.scalar:Uniform
  banana: rdbench.sources.banana:Banana
  sphere: rdbench.sources.sphere:Directions
  density: rdbench.sources.density:Density
  bend: rdbench.sources.bend:Bend
  finite: rdbench.sources.finite:Finite
  grid: rdbench.sources.finite:Grid
  weighted: rdbench.sources.weighted:Weighted
  product: rdbench.sources.transforms:Product
  embed: rdbench.sources.transforms:Embedding
  rotate: rdbench.sources.transforms:Rotation
  shift: rdbench.sources.transforms:Shift
  file: rdbench.sources.own_data:File
  array: rdbench.sources.own_data:InMemory
  digits: rdbench.sources.dataset:Digits
  marginal: rdbench.sources.dataset:Marginal
  validation: rdbench.sources.validation:Validation
  patches: rdbench.sources.patches:Patches
  published-patches: rdbench.sources.patches:PublishedPatches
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
  generated-digits:
    description: A decoder of mnist, with noise of variance 0.1
    kind: gaussian-convolution
    noise_var: 0.1
    measure: {kind: digits-decoder}
    licence: CC BY-SA 3.0, as that of MNIST is according to Keras
    citation: Trained on LeCun, Cortes and Burges, The MNIST database of handwritten digits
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
  bits-32:
    description: 32 independent two-points, rotated
    kind: rotate
    source: {kind: product, sources: [two-point], repeat: 32}
  torus-16:
    description: 16 independent circles, rotated
    kind: rotate
    source: {kind: product, sources: [circle], repeat: 16}
  digit-mosaic:
    description: Four independent noisy-digits
    kind: product
    sources: [noisy-digits]
    repeat: 4
  bent-16:
    description: N(0, I), bent three times
    kind: bend
    source: {kind: embed, source: gaussian, dim: 16, noise_var: 1}
  directions-32:
    description: The unit sphere, with no noise
    kind: sphere
    dim: 32

  berger:
    description: Two symbols and three letters; its curve has a straight part
    kind: finite
    probabilities: [0.4, 0.6]
    costs: [[0, 1, 0.3], [1, 0, 0.3]]
  uniform-256:
    description: 256 even levels, on which Blahut–Arimoto is slow
    kind: grid
    source: uniform
    size: 256
    low: -1
    high: 1
  digits:
    description: 8 × 8 digits; needs no download
    values: &pixels Grey pixels, from 0 to 1
    kind: digits
    licence: CC BY 4.0
    citation: >-
      Alpaydin and Kaynak, Optical Recognition of Handwritten Digits, UCI Machine Learning
      Repository (1998), as bundled with scikit-learn
  physics-10k: &physics
    description: Z-boson decays, the published test file alone
    values: &physics-values Those of the published files, not rescaled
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
    values: *physics-values
    kind: marginal
    source: physics-10k
    columns: [12, 11]
    licence: *physics-licence
    citation: *physics-citation
  speech: &speech
    description: Spectra of spoken digits
    values: &speech-values Natural logarithms of the Fourier magnitudes of audio from −1 to 1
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
    values: *speech-values
    kind: marginal
    source: speech
    columns: [30, 10]
    licence: *speech-licence
    citation: *speech-citation
  mnist: &mnist
    description: 28 × 28 digits
    values: *pixels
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
    values: *pixels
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
  kodak:
    description: 8 × 8 grey patches of 24 photographs
    values: *pixels
    kind: published-patches
    dim: 64
    dataset: kodak
    urls: [https://r0k.us/graphics/kodak/kodak/]
    images:
      kodim01.png: a56e27cbf5f843c048b6af1d6e090760e9c92fadba88b7dee0205918a37523bd
      kodim02.png: 4f4b74a79237e311d72cad958237b5f7088d8bce1c82305ebefe1a70e3022dfd
      kodim03.png: e25ca1ff2f0c0cb5fdfd5f9b0a0bb21ac4c3de3c84a67f35b09a85d3306249db
      kodim04.png: e3b946107c5d3441c022f678d0c3caf1e224d81b1604ba840a4f88e562de61aa
      kodim05.png: 10349e963c5c813d327852f82c1795fa4148d69fedffc4c589bee458e3ac3d53
      kodim06.png: 363510303b715d4cbc384e1ce227e466b613a09e1b71ae985882bf8e7fbd9b18
      kodim07.png: b77d3f006f42414bb242222e0482e750c0fb9e5ee8d4bed2f6f11c5605fe54a4
      kodim08.png: ba23983c76b4832ee0e8af0592664756841a16779acd69f792e268fb6d13d6e7
      kodim09.png: 6a4361c2fc194feb4edaa9f9a4a0620fb9943e460ac7fdf037fb0f6dd6607a7d
      kodim10.png: 9dfb70f5867c29ff9ed6313683f19b3d867849e40fbc0c4c54a4a89df341cf23
      kodim11.png: 7936814b58b5387fce2e4e2488b4ec830dadd95fa9520f358ddb30990b50f2b6
      kodim12.png: d78c37c2f04f23761ed2367dd77e2db584ddd4c3950833fecf89f199a8126980
      kodim13.png: bc34a3ce58dea09dce1704c997171602de90cb34d0c8503a988b77f473d39b08
      kodim14.png: 55a94550ff18f3246c4074fd32b77b0c74447c26b6ad274d564d999c0450ba6e
      kodim15.png: 7538cbb80cb9103606c48b806eae57d56c885c7f90b9b3be70a41160f9cbb683
      kodim16.png: a89c7268ccd4718ba424a99fc4643c572cf692ca6eae887185ceb4e9f11d2e54
      kodim17.png: 37afcc89fbdcb76d9518e04b2fc011027e2f4cd14b3b2f83cefd721641a47c5b
      kodim18.png: 1a9258c365988961d87a0598725b609139c303ad48a5aad6c503c3b1a87849aa
      kodim19.png: b7450b264b1b0a411390d8931b112c27905a992520fc90569dc4b920aa32bbdc
      kodim20.png: 3b46c71e3b92a563820ba32936be8330c586c41f938efd94be938386aae4328a
      kodim21.png: ac958597c82073f6bb65129c68f72b651db5b9efd82e11547d07350214bc268b
      kodim22.png: 1cee58eb1f2d9c7ebb254d208a03c783ce6cf2c4d8c2cf45e235dd23b4ce1b29
      kodim23.png: e3111a2fd4da24af15d6459ef9eacfe54106b38e27b4a21821b75c3f5d2d5baf
      kodim24.png: 1071c68372cc5a01435c2c225a5cf7d4bb803846ec08bb6b3d6721b156d7cb96
    licence: Released for unrestricted use, according to Rich Franzen, who keeps them
    citation: Eastman Kodak, Kodak Lossless True Color Image Suite, as kept by Rich Franzen

solvers:
  wgd:
    description: Wasserstein gradient descent on equally weighted atoms
    citation: &wgd-paper Yang, Eckstein, Nutz and Mandt, NeurIPS 2023
    link: &wgd-link https://arxiv.org/abs/2310.18908
    run: rdbench.solvers.wgd:solve
  hybrid:
    description: A WGD step, then a Blahut–Arimoto step
    citation: *wgd-paper
    link: *wgd-link
    run: rdbench.solvers.hybrid:solve
  ba:
    description: Blahut–Arimoto on fixed training samples
    citation: Blahut (1972) and Arimoto (1972), IEEE Transactions on Information Theory 18
    run: rdbench.solvers.ba:solve
  wgd-eot:
    description: WGD on the entropic transport cost
    citation: *wgd-paper
    link: *wgd-link
    run: rdbench.solvers.wgd_eot:solve
  em:
    description: Accelerated expectation-maximisation on atoms
    citation: Dempster, Laird and Rubin (1977), Journal of the Royal Statistical Society B 39
    run: rdbench.solvers.em:solve
  mixture:
    description: Low-rank Gaussians, past the log n ceiling
    citation: &own-method Written for rdbench
    run: rdbench.solvers.mixture:solve
  nerd:
    description: A generator network draws the atoms
    citation: &nerd-paper Lei, Hassani and Saeedi Bidokhti (2022)
    link: https://arxiv.org/abs/2204.01612
    run: rdbench.solvers.nerd:solve
    extra: torch
  rd-vae:
    description: A variational autoencoder with a flow prior
    citation: Yang and Mandt, ICLR 2022
    link: https://arxiv.org/abs/2111.12166
    run: rdbench.solvers.rd_vae:solve
    extra: torch
  gaussian:
    description: The baseline, a single Gaussian
    citation: Reverse water-filling, as in Cover and Thomas, Elements of Information Theory
    run: rdbench.solvers.gaussian:solve
  tree:
    description: A Markov tree of mixtures, for many weakly dependent parts
    citation: *own-method
    run: rdbench.solvers.tree:solve

# From the notebooks of NERD's repository. They give the summed squared error, which is halved here.
reported:
  mnist-32:
    - method: NERD
      citation: *nerd-paper
      link: &nerd-notebooks https://github.com/leieric/NERD-RCC/tree/c9e304b
      split: train
      upper_bound: false
      points:
        - {distortion: 28.9255, bits: 0}
        - {distortion: 26.343, bits: 0.582}
        - {distortion: 19.834, bits: 2.87}
        - {distortion: 15.626, bits: 4.928}
        - {distortion: 13.097, bits: 6.535}
        - {distortion: 11.569, bits: 7.779}
        - {distortion: 9.744, bits: 9.61}
        - {distortion: 8.7895, bits: 10.813}
        - {distortion: 7.5645, bits: 13.238}
        - {distortion: 7.301, bits: 14.359}
        - {distortion: 7.2265, bits: 15.126}
    - method: Fixed-rate autoencoder
      citation: *nerd-paper
      link: *nerd-notebooks
      split: unknown  # an earlier notebook suggests the training images
      upper_bound: true
      points:
        - {distortion: 24.1295, bits: 3.170}
        - {distortion: 22.0035, bits: 4.000}
        - {distortion: 20.4675, bits: 4.644}
        - {distortion: 19.381, bits: 5.170}
        - {distortion: 18.3535, bits: 6.000}
        - {distortion: 15.077, bits: 8.000}
        - {distortion: 11.8645, bits: 10.340}
        - {distortion: 10.2685, bits: 12.000}
        - {distortion: 8.6505, bits: 14.340}
        - {distortion: 6.8995, bits: 17.925}
        - {distortion: 5.5685, bits: 21.510}
        - {distortion: 4.5335, bits: 25.095}
        - {distortion: 3.7545, bits: 28.680}
        - {distortion: 3.1445, bits: 32.265}
        - {distortion: 2.728, bits: 35.850}
  gaussian-decay:
    - method: NERD
      citation: *nerd-paper
      link: *nerd-notebooks
      split: unknown
      upper_bound: false
      points:
        - {distortion: 2.1751, bits: 0.4995}
        - {distortion: 0.9101, bits: 2.3308}
        - {distortion: 0.3936, bits: 4.8437}
        - {distortion: 0.22745, bits: 6.8371}
        - {distortion: 0.15255, bits: 8.5234}
        - {distortion: 0.09345, bits: 10.8782}

# The solver that progress is measured from, and those that `curve` and `bound` turn to.
roles:
  baseline: gaussian
  atoms: {squared: em, absolute: hybrid, hamming: ba, matrix: ba}
  high-rate: {squared: mixture}
  many-parts: {squared: tree}
  network: {squared: rd-vae}
  neural-bound: {run: rdbench.solvers.networks.lower_bound:solve, extra: torch}

suites:
  demo:
    description: Every solver on real data, at low rate and at high rate
    tasks:
      - {source: digits, lam: 2}  # first, because it is the quickest to judge
      - {source: circle, lam: 10}
      - {source: bits-32, lam: 4}
    seconds: 4
  gpu-check:
    description: What `make gpu-check` runs on each device, at a low and a high rate
    tasks:
      - {source: circle, lam: 10, samples: 20000}
      - {source: bits-32, lam: 4, samples: 20000}
    steps: 60
  regression:
    description: What asv and the quick gate track, by steps
    tasks:
      - {source: sphere-5, lam: 10, samples: 20000}
    steps: 40
    seeds: 5
  standard:
    description: The leaderboard for low rates, a few nats a row
    version: 2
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
  frontier:
    description: The leaderboard for high rates, tens of nats a row, as in real codecs
    version: 2
    tasks:
      - {source: noisy-digits, lam: 10}
      - {source: bits-32, lam: 4}
      - {source: torus-16, lam: 10}
      - {source: digit-mosaic, lam: 10}
      - {source: bent-16, lam: 1000}
      - {source: directions-32, lam: 1000}
      - {source: generated-digits, lam: 10}
      - {source: kodak, lam: 1000}
      - {source: mnist, lam: 10}
      - {source: speech, lam: 6}
    solvers: [gaussian, wgd, nerd, rd-vae, mixture, tree]
    seconds: 30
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
          - {name: wgd, params: {n: 20, optimizer: plain, lr: 0.1, keep_back: false, principal_axes: false}}
          - {name: wgd-eot, params: {n: 20, optimizer: plain, lr: 0.1, keep_back: false, principal_axes: false}}
          - {name: hybrid, params: {n: 20, lr: 0.1, keep_back: false, principal_axes: false}}
          - {name: ba, params: {n: 20, keep_back: false, principal_axes: false}}
          - {name: nerd, params: {n: 20, draws: null, keep_back: false}}
          - &plain-vae {name: rd-vae, params: {architecture: published, keep_back: false}}
          - gaussian
      - {source: circle, lam: [10, 50]}
      - {source: sphere-5, lam: 10}
      - {source: sphere-10, lam: 10}
      - source: circle
        lam: 10
        samples: [1000, 10000, 100000]
        seeds: 3
        solvers:
          - {name: wgd, params: {n: 1000, keep_back: false, principal_axes: false}}
          - {name: nerd, params: {n: 1000, draws: null, keep_back: false}}
          - mixture
          - gaussian
    solvers:
      - {name: wgd, params: {keep_back: false, principal_axes: false}, grid: &sizes {n: [10, 30, 100, 300, 1000]}}
      - {name: hybrid, params: {keep_back: false, principal_axes: false}, grid: *sizes}
      - {name: ba, params: {keep_back: false, principal_axes: false}, grid: *sizes}
      - {name: nerd, params: {draws: null, keep_back: false}, grid: *sizes}
      - *plain-vae
      - gaussian
    seconds: 10
  # Solvers and parameters were chosen on validation rows, by tools/choose_solvers.py, at the same
  # slope or at one nearby. n is given only to keep a solution small enough to publish.
  best-known:
    description: Long runs for the best known curves
    ranked: false
    version: 2
    tasks:
      - {source: physics-10k, lam: 12.5, solvers: gaussian, seconds: 20}
      - {source: physics-10k, lam: 37.5, solvers: wgd}
      - {source: physics-10k, lam: [46, 60, 85, 185, 270], solvers: em, seconds: 20}
      - {source: physics-10k, lam: 125, solvers: tree}
      - {source: physics-10k, lam: 400, solvers: em}
      - {source: physics-10k, lam: [530, 700, 2150], solvers: mixture, seconds: 30}
      - {source: physics-10k, lam: [1250, 3750], solvers: mixture}
      - {source: speech, lam: [0.018, 0.03, 0.043], solvers: {name: em, params: {n: 100}}, seconds: 20}
      - {source: speech, lam: [0.06, 0.2, 0.6], solvers: em}
      - {source: speech, lam: [0.085, 0.125, 0.35], solvers: em, seconds: 45}
      - {source: speech, lam: 1.05, solvers: mixture, seconds: 180}
      - {source: speech, lam: 1.8, solvers: mixture}
      - source: speech
        lam: 2.4
        solvers: &speech-vae {name: rd-vae, params: {width: 256, lr: 0.004, weight_decay: 0.1}}
        seconds: 200
      - {source: speech, lam: 3.3, solvers: *speech-vae}
      - {source: speech, lam: 4.4, solvers: *speech-vae, seconds: 240}
      - source: speech
        lam: 6
        solvers: {name: rd-vae, params: {width: 384, lr: 0.003, weight_decay: 0.1, keep_back: false}}
        seconds: 1800
      - {source: speech, lam: 10, solvers: {name: rd-vae, params: {width: 256, lr: 0.004}}, seconds: 360}
      - {source: mnist, lam: 0.25, solvers: {name: em, params: {n: 500}}}
      - {source: mnist, lam: 0.3, solvers: {name: em, params: {n: 1000}}, seconds: 60}
      - {source: mnist, lam: 0.5, solvers: mixture, seconds: 60}
      - {source: mnist, lam: 1, solvers: rd-vae}
      - {source: mnist, lam: [0.7, 1.7], solvers: rd-vae, seconds: 360}
      - {source: mnist, lam: 3, solvers: rd-vae, seconds: 480}
      - {source: mnist, lam: 5.5, solvers: rd-vae, seconds: 900}
      - {source: mnist, lam: 10, solvers: rd-vae, seconds: 1500}
      - {source: mnist, lam: 17, solvers: rd-vae, seconds: 720}
      - {source: mnist, lam: 30, solvers: rd-vae, seconds: 900}
      - {source: mnist-32, lam: 0.25, solvers: {name: em, params: {n: 500}}, seconds: 60}
      - {source: mnist-32, lam: 0.3, solvers: {name: em, params: {n: 1000}}, seconds: 60}
      - {source: mnist-32, lam: 0.38, solvers: {name: em, params: {n: 2000}}, seconds: 90}
      - {source: mnist-32, lam: 0.5, solvers: {name: em, params: {n: 4000}}, seconds: 120}
      - {source: mnist-32, lam: 0.7, solvers: rd-vae, seconds: 400}
      - {source: mnist-32, lam: 1, solvers: rd-vae, seconds: 240}
      - {source: mnist-32, lam: 1.7, solvers: rd-vae, seconds: 200}
      - {source: mnist-32, lam: 3, solvers: rd-vae, seconds: 480}
      - {source: mnist-32, lam: 5.5, solvers: rd-vae, seconds: 840}
      - {source: mnist-32, lam: 10, solvers: rd-vae, seconds: 1200}
      - {source: kodak, lam: [1, 10], solvers: em}
      - {source: kodak, lam: [1.7, 3, 5.5], solvers: em, seconds: 45}
      - {source: kodak, lam: 17, solvers: &mirrored-tree {name: tree, params: {mirrors: true}}, seconds: 90}
      - {source: kodak, lam: 30, solvers: *mirrored-tree, seconds: 100}
      - {source: kodak, lam: 55, solvers: *mirrored-tree, seconds: 120}
      - source: kodak
        lam: 100
        solvers: {name: tree, params: {width: 64, states: 256, batch: 65536, mirrors: true}}
        seconds: 200
      - source: kodak
        lam: 170
        solvers: &wide-tree {name: tree, params: {width: 64, states: 200, batch: 65536, mirrors: true}}
        seconds: 240
      - {source: kodak, lam: 300, solvers: *wide-tree, seconds: 330}
      - {source: kodak, lam: 550, solvers: *wide-tree, seconds: 400}
      - source: kodak
        lam: 1000
        solvers: {name: tree, params: {width: 64, states: 320, batch: 131072, mirrors: true}}
        seconds: 840
    seconds: 300
  real-data:
    description: The WGD paper's comparison on three datasets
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
      - gaussian
    seconds: 20
  paper-full:
    description: The WGD paper's own sizes; needs a GPU
    ranked: false
    tasks:
      - {source: circle, lam: 10, seeds: 5, solvers: *convergence}
      - source: physics
        lam: *physics-slopes
        solvers:
          - {name: wgd, params: {n: 4000, principal_axes: false}}
          - &large-nerd {name: nerd, params: {n: 40000, width: 500, start: gaussian}}
          - &large-vae {name: rd-vae, params: {architecture: published, width: 500, lr: 0.0005}}
          - gaussian
      - source: speech-published
        lam: *speech-slopes
        solvers: [{name: wgd, params: {n: 200000, principal_axes: false}}, *large-nerd, *large-vae, gaussian]
      - source: mnist
        lam: *mnist-slopes
        solvers:
          - {name: wgd, params: {n: 40000, principal_axes: false}}
          - {name: nerd, params: {n: 40000, batch: 100, latent: 100, network: conv}}
          - {name: rd-vae, params: {architecture: published, network: conv, lr: 0.0005}}
          - gaussian
    seconds: 600
