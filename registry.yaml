# What is benchmarked. docs/registry.md describes the format.

kinds:
  gaussian: rdbench.sources.gaussian:Gaussian
  gauss-markov: rdbench.sources.gaussian:GaussMarkov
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
  photographs: rdbench.sources.signals:Photographs
  raw-field: rdbench.sources.signals:RawField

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
  gauss-markov:
    description: A Gaussian series; neighbours have the correlation 0.95
    kind: gauss-markov
    shape: 4096
    correlation: 0.95
  gauss-field:
    description: A Gaussian field; neighbours have the correlation 0.9
    kind: gauss-markov
    shape: [64, 64]
    correlation: 0.9
  telegraph:
    description: ±1, switching once in 50 values, with noise of variance 0.1
    kind: gaussian-convolution
    noise_var: 0.1
    measure: {kind: markov-chain, levels: [-1, 1], transitions: [[0.98, 0.02], [0.02, 0.98]], length: 1024}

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
    urls: &kodak-urls [https://r0k.us/graphics/kodak/kodak/]
    images: &kodak-images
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
  vortex-plane: &vortex
    description: A turbulent field of 999 × 999, in tiles
    values: Those of the file, which seem to be the magnitude of the vorticity
    kind: raw-field
    dim: 65536
    tile: [256, 256]
    shape: [999, 999]
    axis: 1
    held_out: 256
    file:
      dataset: sperr
      file: 999x999.float
      sha256: 9ef246b9c198a0865e143dcafbbfd41059c79f5ad44d8ce2d5c35384d16de14c
      urls: &sperr-urls
        - https://raw.githubusercontent.com/NCAR/SPERR/9f930a3970f86c8e390e135c97162b79a40d165b/test_data/
    licence: Apache 2.0
    citation: The test data of the compressor SPERR, NCAR
  vortex-cube:
    <<: *vortex
    description: A turbulent volume of 91 × 91 × 91, in tiles
    dim: 64800
    tile: [32, 45, 45]
    shape: [91, 91, 91]
    axis: 0
    held_out: 32
    file:
      dataset: sperr
      file: wmag91.float
      sha256: 776149e1eeec5d06f2ee231068ead47ef48f78c32b29b4a16afc4aac83cafbf6
      urls: *sperr-urls
  kodak-rgb:
    description: The 24 Kodak photographs in colour; trained on CID22
    values: Red, green and blue, from 0 to 1
    kind: photographs
    dim: 196608
    tile: [256, 256, 3]
    licence: CC BY-SA 4.0 for CID22. Kodak is released for unrestricted use, according to Rich Franzen
    citation: >-
      Eastman Kodak, Kodak Lossless True Color Image Suite, as kept by Rich Franzen; and Cloudinary's
      dataset CID22, as kept by Imazen
    test_images: {dataset: kodak, urls: *kodak-urls, images: *kodak-images}
    train_images:
      dataset: cid22
      urls:
        - https://raw.githubusercontent.com/imazen/codec-corpus/55decfe826d350815e3af3b5ac69b882fb2943d3/CID22/CID22-512/training/
      images:
        1001682.png: 1cd6da718afdb9360488d6e63f64c00d01406e57a1608db29508e651dbfcb2ca
        1028637.png: 3f4c562ee8b730e55e9d297f7fc5bcefba6ae00edaba3991f661efb04c698871
        1029604.png: ff7ef5a27ad3023b10215b8bbff804b0ce3221b12642ab0d58963553380ea8da
        106399.png: 439f5d1141e88c8903c5c1c6cd14bbe96a52b26eea77075eea7bd56951531172
        1080721.png: a9c92015db108d6bc973c98f6cf0449a46fbc3c238181d528b2002abe3505721
        1082342.png: 841c306761ef9b369ffd5ed8e2bc0e41a0f95f4bf532b3c9089aab5e03e9c88c
        1089930.png: 087e61ebc9f88e7dd5c8ca985d0f09f8c3e2405ffed8f855d227b24e733f352a
        110472.png: f6d91e39e27295190ac34e7747c5a9f4bec2bf122f3b3b974a1ac11c1892651a
        1129482.png: b0ceb4b7d8ab5022a88ad3b821e03d35b5e262076b65d183e873a07674d55426
        1130683.png: d60866b2fb33ba7682a12ab54891ea70703eb7f47f4940f38a700827d9703c6f
        1147124.png: 2a852da05751d574d41f1c7624b11fe8d9cd86ccf45b4facd2e5f85e990924ec
        1173777.png: 939e7273391154d0e1eb859c11277435769ff41d5f67b76d92bf346df1137d3a
        1183021.png: 1286acaa740e07b8a45256117ce5b42b1c046deb14cbcb7ce65894210ffa3350
        1200348.png: 42405cf6009a2d0534ebc86d5c11cab1ff8a74438c3e7752957c0da931237db7
        1248582.png: c5835c0ef87054b508253a09d324bb5300b401c16399cd3f6400bcc8de59fef4
        1277396.png: e66ffea2250ab36311b71c0c6e61e977bcab8d33c4d5b79ebf8c6964d35fd55d
        1287145.png: dc375c8ea1152a77282778bd422da33eca771aa66816cdd5c87840ece30fe716
        1292115.png: 834ce7963b6105e36c8ee0c2c69ad3bf4847d01152dfa094b55b6800e65ca7be
        1370704.png: 9118f943d0cdad4c6db400e610e1a06f117a825ea8bcf0cd554ace11f6534be6
        1391487.png: 73977c2d70feb44f3198e8935e584c0b509e48a58fb71dfafd0b70f0776f8234
        1424246.png: b4840ab31c84eb250ed2d71841cc7e71cbc62dce3623a3413b683dccb0d5758f
        1428647.png: 7571e199d088a9f9d786f061013801ba94755be219c6700198c228b77ae50d9d
        144200.png: e1603bf89402bfc082c97318c572069cd41afe6f3ad4da61c3bb46e7402c3b00
        144428.png: 2b23b6ef38f31f740edba2eb8d6e4d893945af89941bcc056e7e6a121bb7a084
        1454613116.png: 031c5a00cfe597fb352b16851f1f26376c757ce6964df920f448cd1928745456
        1454804.png: c3dd935af5ed4e81d8d6188218d4e8eb038c213af869fd972b8493f52b23a644
        1459534.png: 115fc84c407e832845709aa5645b9d5ba6e3a256de07a0c6506a002a04198a7c
        146083.png: 03d32dbe24138f3430215ca43a6fa66eadba60abac3df42e3dbe86fbf1505970
        1484678.png: 45380c2a1ac0ea9e86b666491ecd4c480a0fa69fdebad569e9bf7b45aacfd0fa
        1536017106.png: a8029aecda94962ad4cf61ce3ac9549253600905ff1dc8a3cd2a3c854199b008
        1545529.png: 734d895369eef5c815de7d1d4960c4420ad00f37deeaf7f0d1dc1e496dc1c0da
        1546166.png: 6e26dc3766ab30de455db893329cec5367db1f8bcacd63043fbf5305875e33b6
        1570264.png: f7df82a02e54eb56bbe302e56b05d4d206f92ae88f8f1a814167b03e7a7c91dc
        1583244.png: f993e34e00864a4c65641528bb797db3d34860e7af7407ce3bd057d73bf22f7a
        1583339.png: f76364a6806e93490cd8e4dea73b17357aa48c0bfcb705d2e9cebc72d13573f8
        159741.png: 696fcf9c3d2c5187efeff5fccf951d2f5f610fa67b213bfe1394673bc4e4b1d3
        1599791.png: 6f174f8213e73f4c2a96c93f98e45c2fdf9301ca6cb578ca354f9da412a6cc8e
        160577.png: 58664d54e416413055dc41a4da2b7c779c51c0a3ca43a43017ba904fbac027ac
        1618269.png: 4f1f079b6df07baa8dc055f79491caee90d1a1a21ead5ef590dc13d821147766
        1624307.png: 2f8e9315cd00115990fcabc4f5a74af7efe409e7854a7826d625ed406af0aa4d
        162511.png: b27640aadc947d2b511138f698760250d660a109e43ff4662649251bba5bef01
        164338.png: 1a3c6d7079ab345a61ee0d54484873f7fff7a2667cb3228ba7cf374953414335
        1661950.png: 48b8725b4c5c3ff525e5841c8a6a8e5e7280232c3f37b35c050e87832691207c
        167491.png: 82a3c8991da236c8791f9b8ba16a1ac61bc9ebdd147868f1a81810c7c0dbbdf0
        1687147.png: 270536bada03ebfa40d17d4946d32d83079f9e159ead7766ab939583be006876
        169647.png: 45fc9012265baa25fdb090627f7f901b4521300c553047b6b2530c39c7eb091c
        1722183.png: c3d2324127143e4879333702e54586d383f3592f1cfa18626796e835bc5206f0
        1796698.png: 648057d63a3dc91923902219dc55f622e5021447d2f3540e4670ce771a982772
        1910225.png: 657ef8e964d2336ab69891da884c13f64c7712e1bc7f5235805ba780c3fbfca2
        1938351.png: b60fb3cf5f09bae7c31bcabffbaafb1406f3c7c8dc0a3c2661086f420609abbf
        1943411.png: b3d1686cdaeb7f4b82bff4afef3eb221fa51c67052bb32f290ee6b61ae89dcbb
        1963557.png: 172f05edfe368ee71f0c3d01228f19bfe35a7c950909adf1e75f9405b39994e2
        2020432.png: 751a5e52ba789873a569edbfbdee86914a130ccd446f2ede73ed1f8464efe2d9
        2062426.png: a8cc536dc04f03779218b1558bb8799b3a9c2be696bfaa156bc2ddb748635eb8
        207691.png: ba6f56ae168befc26c822ce550b75d961b149c2bb8d266ba24b61b41a32e2847
        208560.png: fcb76fc0eb7b94935826862eee5bff83356555605fa9e3c105ef5848aee14c51
        209864.png: c4ce82f0802a10a58a9a1b1f00afda20aea5e425ea4294c1228de03bbdbdcd59
        2119713.png: 8101d25df4f7949d7103860d3e95872e43e64e936fa556f6de37b8a4e374820e
        2123337.png: 09e63d08ed4ba2be1105ed9b8332e23eb31da92c3acaaa10e06f72eefb74cd79
        2127969.png: 9e3eb85f8f237daf6b2b1337d93f9488b34ae7e006e056a70498bcab50deb8a3
        2156881.png: d0753d1ed2da26619e59aca9e381e8737af53d3511d370f501728f461c585a15
        2184504.png: 3a0af9b08161ab80a8433f914af5ba1ba91d89bf13fe61b5a09f1d8c6f4b708f
        2208891.png: e023bb863b12b66453352554e0e92e7eaae3afabe1972e1131f9e261432c38c3
        2232979.png: 1f54e0242ad13dd0c78ce734c70f71e32b9f8519173db835613501bf63dc9f91
        225284.png: f72896df1cb153558018642f86a8f16e5dd890234b772bb2d253ae10c228ff78
        2263510.png: ddfcb9f285b4a26c1ab284759a9cd89e6b936d0b95eeef6ef40ae763600d9062
        2272939.png: 1448fe8ac5dc3732bf9523cfae4686dc32a0b3b4f9226ae9e29752fe4480422d
        2290070.png: f2a3b3ab721ee33cf86c804653150bfc2710acb6b5104a56c49f241ab24e7beb
        2291004.png: 6cf302438682e79bfc75a958e9e5cb99b81054b8d8f0f32fabf05126353e70a2
        2387532.png: e2d81e949ad7a11aea4ea9cd0e0c615a2fd51843a7433b2598bc6c64f73544fd
        2387876.png: 16d9aa04dd0dd4c12d90e7e428ae86266117d64688a63909b13ceadde9c484e9
        239581.png: e8829891cfdf5eadf03d56f1308911ebb7639f954fddb6d0b98c66a68670d022
        2444429.png: 9f4f00d3e25964935b29945fea1363563b88a401c78f787e6f8caa3a9cecf4be
        2471234.png: c198260d2b1dcb745c69576afa41e1967ff854bdfd34b532b62151f76f820512
        2504911.png: 34bb0b11368c8c073b5129e760124d387bdf83428d8369e9a8d1b36772fb5edb
        2581922.png: e62a3cf196564b82ff12d9d801682c0fef7391707feca1a8843228e54e85b39c
        258947.png: 36b42129ddc9788b1e50d827b044fd27892ba0c40132c4444ecdb65c41d18cd3
        2599868.png: 7279e589b66155d17ddf69f710cfeefb696e9223c23f430abf74eac9fb514f11
        2600340.png: cb3bb7028ae7175d04d1a70f83c1f0578e3511401e6dbbe0bd1055b244463dd9
        261045.png: e08f21788ad719562cdaaf75b9d8954f2a9abe2de2ef39c8170130ef80c44082
        262780.png: 7da928e622f1c9e7363056488614b4245327575e24f29e1550b7458f8eb75409
        2666598.png: 93de0c3180ea6d8b04a31da8cfa14165f396549d4004529df22889079968132d
        2693208.png: 7c9d4589df63dea470e4e2b1d0f45c95823a77dad8b7b75b0f674d3290ea6578
        2693212.png: 579cdcd5b001aed17131ca0f6d1d04b035d36588121bf5289ff93552bc8998b3
        271619.png: cc0a0e025fe84b1c53179969aa6a44d67968c0857686ea811081b3e14e047868
        271624.png: 91d92fa38e464f651ef6fd33c2d38988d9ca47e35a4c62da90cd96744045c1ee
        2738653.png: dab5e1b74e307f0366fb9c8af43e7546ec3390afc92886d917e732507bb25741
        2866385.png: 4cda94e3815045647d712f7cdc4e94ee96f635d78395a2bca0c14cef4c546d94
        3004909.png: 5b6c609e7aafd797f68349218fa51cc1f46554370c622b59f4d4fa84adaf37a0
        3044702.png: 06c87e24e696023edd82131c80d93b6c4af3b277131e0dd9e6d03e8d33bb1ff1
        3214023.png: 911ce9fa3ad47c0a987085324f057f505d5c0cedff58161b03802de05d311834
        3311574.png: 43680e32a575b8b63e76c89a7ca3c8d6ac1c601ec1436018e8881eae1679b92a
        3315291.png: 99802bd36c883f8c72029648db75cc8fef633a7ae112648b371ea96f0f1ecf6a
        33162.png: 153928a81c3811f0bd08ad1dbed0c6c950c1ca702134b6629b95a4ec488143ab
        3330118.png: ba7b821bb3390ebd4b6efa5b6f370abdfa4119c1dfd319666315360fa5aa2593
        333963.png: 7415e1c1c0f11ca5f08251eb126cd315897067a985a8cdde839d1b44e02d7f15
        3363331.png: be0f52b4cc1ed314a27ecb58d2e9b34e9dea647a6ebd45c4d7a4ca42801ac53e
        3396657.png: cacbc88bbb73969131c9224b1c57c58f3e17cfc73f0c32dd05cb3a0c75700899
        3493730.png: 6dfcd3ed8ab72de6475ae061ae04cea1b8fbd3ba6a20ff1a22359f51049885c1
        3534924.png: cec94ca0fff4a0b1eea681525b6276aa88b5028a9341a443b50f2f6161afa99f
        3571065.png: a33a4451646774da67a57c9aa5ef7fba65898468c2c94f6d2457401586bf23de
        3584430.png: 8a512c6991f18a93ce67eebf1699a6d55e64bf2922ad479b1bdfa02dcaccd1ca
        3616956.png: 09a00c451d837c755f7d6b37ac3d4f84ffdeb0613e22c57a37ed373d9f882747
        3623285.png: 746b6a3afbaa237a330ded7e81d052ab6d46a26765374aacb9712efbe25dcea8
        3705529.png: 96f04faa9f1f6bf14b9deb760b8286015081fa4b939a36bacad69d8f0508d591
        3779187.png: 670e2c886e135e7d04a6a209b165c0e1443b34e5099ac39fafe46e14059a231a
        3779828.png: 8302f5f7376c03dd7d8179cd5882ab2d4b18453df53e818ed0a62b7b25c1bc2b
        3794859.png: 38cd1141583567651c0ea20966a0765e0516f02b3cf85ae292638c73764f908e
        3836671.png: 5f3e9cfe5a2c652d4ada06f9008c7776a78ab9df6423878037f3dab1a8b7bfd8
        3952034.png: 4ee09f814993a6f9a5c2daa953723c2b5a5edebcfc699a555bff99a08d545962
        4099238.png: 09a010a826f1705adc2aec60e05a007b2e3f875536e537babde7de87719dcfb0
        45258.png: 6edf10e9629c3e4a1fa659d73e0d9a555c9dd9d60ac37bdb2af2a54e573da946
        459728.png: d2ddf86194a3e53fb82d21f0bfa42d6164233e44d4f3a32922f53467ac1bcc5f
        4666751.png: 4408c01e7ebbdd1f846158cea0e03c97c9b2722fca7a195f58d522161744266a
        4843579.png: 679c13dd2646e948e1101f77764cb532afd939395c63e846e7c6f8724e6b0a62
        4934193.png: 112860aa2d9ec4a908df549ad9eff82a5b61ba1574ee497ffac637f6fc947216
        5097354.png: 90f546807fc24e6abe6b896b58b8bd0120e97c2edaf778ebbaebc567e3df92d0
        5146462.png: c7ac1d2412de7f2990c6d662f7f7dee77cfe05affaf91f039d01be7c20cd677f
        5184684.png: e559295117974ac63549ffb7d7a52e9edbfc65ad321175f0290705148da4795a
        5212582.png: 611de2fb90809fdb1c4bac01cb7d369191c9d03585ca296dc03742fc92e3f1fc
        53435.png: 2344bcc115e4361c8752ed9816e0becb8b236b9d54138eb5f305993698d33f48
        5398956.png: 623a4502139ec8921de37c2ad1cabc5a35f81afdb913510b437eb255e480014c
        551991.png: e43c7150191a89cbd50e14aa19adb26f71d3b200f2ec413f90ae32b21f06b532
        5617414.png: c6fa723edb99dba1d2e79164e17e431854495f8f51b72e5149cc8758c99312a4
        5739122.png: 691429b972cb363159f858de4de18373502909c863671f2c73e615611dfb6b59
        580612.png: 26a561eac18a1c775f08e989e2ae41d9f87bc6a738453425396ca09c766c7d4a
        5894435.png: 4208f3871f33f7de57572ff985e47e051dfa6e3390676318467458d8a0ea8f9f
        60003.png: ea1982d1c3088ee89f3582cf528f63989cf1607655d5487cd912c5afc12672ec
        631292.png: 0bb12c01d71c4ea6b4f77f5fd56835aa42c0d00aca2ea85fca79beb36aa9fa73
        631317.png: ec869bc9903f249317e9935999964524ed8354894638da35fd3b9f86400a23ff
        64271.png: 90ee47c27cdfed5dcea2ef08d5cfa18b6c49be074de5c9e0843459276bee6676
        670530.png: b9276488917ff05ec7e02c05f2487a4d8a750709d44e6995ebb467b9c04966a0
        67216.png: 3b7ff164a43aeb87b3454fd1e7a2ade1cd7d03611cca6a768959128cd7b134f1
        675951.png: ad7dc8d096180d2157b84ebc29d6b3fe822f218053c11c2cd7edee79821d318c
        6763758.png: fb76b914134bdadebae1bdf50ae828b55ebfb09530884aad84b72683b51cfc9d
        7062177.png: 7a33c91c344c222ac7226cd77b729652787087931725f7d3ac77b0a6dcf6609c
        7062197.png: ebe14063fd91a14c0102c5dd855b087cac6d7d431b13b2f181532925613da2fd
        7062227.png: a785f1a0aa4f0cdeb51960858e2497109774c9fcfe9b4d93429f7616df26dcb3
        708587.png: 2f7d79fb9c7df690b159c078fb0c692a30a120ec093d56d4247ca984ca1e7038
        7195294.png: a058d85bbf3bc061f16e407e703edd1d1674918b69d2b5d2c82c21bc5f141477
        7218572.png: 325d3cae549112071c47114bea173366ab6c384aa472e24704ede1fe8912e722
        7233401.png: 5b9660ff69edcc854a65bcf3ea1cee57b6c8ee7f0c0c44f9c811bf17dc0a3c64
        7256805.png: 0874ce4c089d615dceec23a6505f1a157eb85e32b01bbee2811896b74303d952
        7280783.png: 32a51eda71fc5cf5e54b947814515311f676403a62a873b6297c21de9eabd142
        7394483.png: ef2cad646bb27984e4166ebbfde07547db2fc0650713cce00283e31d4e3f2aaa
        8442861.png: e65a7f6ff7edf1c5e7cfe7f594161e46a3eee921254963bf65eafa613645eb52
        861443.png: d7a37f63666a8318af27acf465e9e8c843eb37f024a5aeb6c463efae4e918bfb
        962312.png: ad0c7faf5787336e22e82bf1f2129a09856bd7dadbb7bc552adcac6239a9aa75
        pexels-photo-1029599.png: 8b2afb0333fbbfec1d9d0053aa349bc5210812455d88ef113263806ed4c6e641
        pexels-photo-1075776.png: daa7d4df56a98c6a7797505365f731635fd06c845f3690a90862b7694cebd5d9
        pexels-photo-1130297.png: d523b73d3a5e451f8436c017e37f7d148fc2ea95335a9f6b0481c1ad69c7bbb2
        pexels-photo-1544724.png: a9b3f0530b1daf79c11a0ad2ea860de60bd34173d9e07466a5447e51d56eb5f4
        pexels-photo-1933873.png: 0b13e0716e369ea4341239cb0811ab5a7382175903c0c9263f0fbfb58c0ea36b
        pexels-photo-2598024.png: 595142efd6144f2063edf77cadc257e50726b70fe55316725eaa7d5733a4f28f
        pexels-photo-2686358.png: c5ac0cee8ed1162def24d9564a0cf9bff711791d8721a3a28216e0076b4962e6
        pexels-photo-2802032.png: d4c2fc36bc7ad65a833d82994104901e53c08131c996d49b36828997c42ac76b
        pexels-photo-2811087.png: 0b55b0b669ba523c5e564036c29b05680029326147bc8c9ef673fadab0c7d987
        pexels-photo-2846602.png: 2e33aeb8a096acdc024467c3cdc71cf39d647c63e2b55df9c74d300be8925fdd
        pexels-photo-2908983.png: e64c986598138d7bfc2b78aa5f013dfb93f5cdc29773bf548f11066ead637577
        pexels-photo-3155588.png: 76f2e2f0d5cc0ee73d67e13210e4558e516f905e50cb28e33fa6b67bc18410c0
        pexels-photo-3193731.png: 8021a747c024f17b3eeb0e41299e9172c05244b9bfcb754d46003b5f259dfae4
        pexels-photo-3214683.png: a5b6c66fb6af3ee1229a5369752d61881695fa6cfa307cdd5a635cefe9e34633
        pexels-photo-3289880.png: ff3bbe5a8f268708f27dc56f2665ae00b25062ff797dc8c3077f140947fa82e6
        pexels-photo-3568544.png: c86b70c3c84f18d98b49c4110fde8db53195448e93b33ca971b425b659b39e88
        pexels-photo-3586798.png: c16b5e42a94989e723835112efc5c38b7b81e266a928bea470e069427805f687
        pexels-photo-3680501.png: e55f09a0a3b11ad8a87331bc865b6b295d82bf43599068a70a9fdde01e5dd76b
        pexels-photo-4177747.png: 3711b5b1f809b1c4b9f618bd54214cd2e37fdc60a8d307c7dc2226a100858e6d
        pexels-photo-4210863.png: 1c5f9d502de4603898ff943d3de96453d9917a6b22847ef477a2fb4a5df1e9bc
        pexels-photo-4352249.png: 5de7fc9049288a03ba350df70ba58d0449a7331f47e8a346194bc78b9ae6531b
        pexels-photo-4354221.png: 409bed288b85a06300610416a732f483104845b0d8e7105bc6167ce79254b649
        pexels-photo-4405455.png: 5de2884819a9cde948513fe19aa854bc1583d26dd6041fef1e989ec07d8319b3
        pexels-photo-4577831.png: e48ef1bb5f16b49e94d91b1446dfc9680496279b4ad0a4ec691023c9a3f9bf51
        pexels-photo-4672246.png: ab9e6340b943aea382c07098cbdc08933c41b963dda93ba496c427d12615fb0e
        pexels-photo-6096399.png: 219ba862f8f2b00a600a9f67de5576cc7b7c7a7528df103c4173e1e81290dae6
        pexels-photo-635405.png: afce25b68c4d40c5245c26794da8466607da3ed52e20639df1cdea6f5104e9fb
        pexels-photo-6635187.png: d3ac4b4fc835c52cc25e50012a3e01ca1b256be5e09f826e7eaae9de7060b1ed
        pexels-photo-6926600.png: 5a32bec775fffb0ef2bf26c1e36d4fe23647662e4a6fe84fe067b8b46fa1ae24
        pexels-photo-7078290.png: 04c8f4bd6681cffb5aa10e1e68256144b4dc2b778c95aef6a6b2411ccab4d820
        pexels-photo-7078476.png: 7f0bdec73e4eca331ea6c2b0b127f4765fee9839076fe50b792036ef1dd17010
        pexels-photo-7114620.png: 372cd64bb8b6689ef04505acd8d274a6a40d27ceff2ea0847303b9f0ad36eeea
        pexels-photo-7263002.png: 6135a00f0d1851eba25c2637203f4b4ad7a48e6a11136382eda402e01ac0b7c0
        pexels-photo-7266811.png: b1596f74958f65a521c633ceb360449405627bb5671a3bb1e88a78fe4e786870
        pexels-photo-7438498.png: d13e4a4dbc4ad981952995fb3e255a5faae7a58f56807ce7e1839983347d54a3
        pexels-photo-796526.png: 531d0d7049e8622c9b0077c1f0ce9df0d057bdbf98d58ae70dff1e2de2cf636f
        pexels-photo-951408.png: 213815fa0abf53c3437fdf43116b770072b7d41546dd60f43f387b2bfc6c3f43

solvers:
  wgd:
    description: Wasserstein gradient descent on equally weighted atoms
    citation: &wgd-paper Yang, Eckstein, Nutz and Mandt, NeurIPS 2023
    link: &wgd-link https://arxiv.org/abs/2310.18908
    run: rdbench.solvers.wgd:solve
    starts: &closed-forms [atoms, mixture, tree]
  hybrid:
    description: A WGD step, then a Blahut–Arimoto step
    citation: *wgd-paper
    link: *wgd-link
    run: rdbench.solvers.hybrid:solve
    starts: *closed-forms
  ba:
    description: Blahut–Arimoto on fixed training samples
    citation: Blahut (1972) and Arimoto (1972), IEEE Transactions on Information Theory 18
    run: rdbench.solvers.ba:solve
    starts: []
  wgd-eot:
    description: WGD on the entropic transport cost
    citation: *wgd-paper
    link: *wgd-link
    run: rdbench.solvers.wgd_eot:solve
    starts: *closed-forms
  em:
    description: Accelerated expectation-maximisation on atoms
    citation: Dempster, Laird and Rubin (1977), Journal of the Royal Statistical Society B 39
    run: rdbench.solvers.em:solve
    starts: *closed-forms
  mixture:
    description: Low-rank Gaussians, past the log n ceiling
    citation: &own-method Written for rdbench
    run: rdbench.solvers.mixture:solve
    starts: *closed-forms
  nerd:
    description: A generator network draws the atoms
    citation: &nerd-paper Lei, Hassani and Saeedi Bidokhti (2022)
    link: https://arxiv.org/abs/2204.01612
    run: rdbench.solvers.nerd:solve
    starts: []
    extra: torch
  rd-vae:
    description: A variational autoencoder with a flow prior
    citation: Yang and Mandt, ICLR 2022
    link: https://arxiv.org/abs/2111.12166
    run: rdbench.solvers.rd_vae:solve
    starts: []
    extra: torch
  gaussian:
    description: The baseline, a single Gaussian
    citation: Reverse water-filling, as in Cover and Thomas, Elements of Information Theory
    run: rdbench.solvers.gaussian:solve
    starts: []
  tree:
    description: A Markov tree of mixtures, for many weakly dependent parts
    citation: *own-method
    run: rdbench.solvers.tree:solve
    starts: [tree]
  wavelet:
    description: A sequential channel on wavelets, for images, fields and sound
    citation: *own-method
    run: rdbench.solvers.wavelet:solve
    starts: []
    extra: torch

reported:
  # The notebooks of NERD's repository give the summed squared error, which is halved here.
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
  kodak-rgb:
    - method: ResNet-VAE bound
      citation: Yang and Mandt, ICLR 2022
      link: https://github.com/mandt-lab/RD-sandwich/tree/ed8f17a
      split: test
      upper_bound: true
      points:
        - {bpp: 0.225567, psnr: 31.8393, mse: 0.000720013}
        - {bpp: 0.341748, psnr: 33.6055, mse: 0.000470955}
        - {bpp: 0.498431, psnr: 35.4568, mse: 0.000302001}
        - {bpp: 0.703943, psnr: 37.3575, mse: 0.000191621}
        - {bpp: 0.965129, psnr: 39.257, mse: 0.000121916}
        - {bpp: 1.295467, psnr: 41.1654, mse: 7.77139e-05}
    - method: VTM
      citation: &compressai The results of CompressAI, by InterDigital
      link: &compressai-link https://github.com/InterDigitalInc/CompressAI/tree/869a9f5
      split: test
      upper_bound: true
      points:
        - {bpp: 0.048245, psnr: 26.1448}
        - {bpp: 0.112495, psnr: 28.493}
        - {bpp: 0.245817, psnr: 31.1999}
        - {bpp: 0.490545, psnr: 34.2615}
        - {bpp: 0.87481, psnr: 37.4198}
        - {bpp: 1.43085, psnr: 40.4244}
        - {bpp: 2.324607, psnr: 43.5058}
        - {bpp: 3.632609, psnr: 46.5918}
    - method: AV1
      citation: *compressai
      link: *compressai-link
      split: test
      upper_bound: true
      points:
        - {bpp: 0.055692, psnr: 25.5607}
        - {bpp: 0.109981, psnr: 27.5624}
        - {bpp: 0.169955, psnr: 29.0247}
        - {bpp: 0.245602, psnr: 30.4417}
        - {bpp: 0.352358, psnr: 31.9874}
        - {bpp: 0.49874, psnr: 33.6498}
        - {bpp: 0.682788, psnr: 35.3218}
        - {bpp: 0.909025, psnr: 36.9888}
        - {bpp: 1.167274, psnr: 38.5554}
        - {bpp: 1.414792, psnr: 39.8094}
        - {bpp: 1.80537, psnr: 41.4344}
        - {bpp: 2.607515, psnr: 43.9676}
    - method: "BPG 4:4:4"
      citation: *compressai
      link: *compressai-link
      split: test
      upper_bound: true
      points:
        - {bpp: 0.067768, psnr: 26.1951}
        - {bpp: 0.161023, psnr: 28.6815}
        - {bpp: 0.351554, psnr: 31.5947}
        - {bpp: 0.684697, psnr: 34.8575}
        - {bpp: 1.199665, psnr: 38.2599}
        - {bpp: 1.929712, psnr: 41.4789}
        - {bpp: 3.057876, psnr: 44.7031}
        - {bpp: 4.703143, psnr: 47.6325}
    - method: JPEG 2000
      citation: *compressai
      link: *compressai-link
      split: test
      upper_bound: true
      points:
        - {bpp: 0.125799, psnr: 26.4404}
        - {bpp: 0.132456, psnr: 26.5862}
        - {bpp: 0.140762, psnr: 26.7574}
        - {bpp: 0.148884, psnr: 26.9228}
        - {bpp: 0.159484, psnr: 27.1183}
        - {bpp: 0.170674, psnr: 27.317}
        - {bpp: 0.184436, psnr: 27.5545}
        - {bpp: 0.199174, psnr: 27.7966}
        - {bpp: 0.217566, psnr: 28.0992}
        - {bpp: 0.239409, psnr: 28.4166}
        - {bpp: 0.265727, psnr: 28.7742}
        - {bpp: 0.298563, psnr: 29.1917}
        - {bpp: 0.341843, psnr: 29.6961}
        - {bpp: 0.398625, psnr: 30.3008}
        - {bpp: 0.47929, psnr: 31.0746}
        - {bpp: 0.598829, psnr: 32.0897}
        - {bpp: 0.79828, psnr: 33.49}
        - {bpp: 1.19824, psnr: 35.6807}
        - {bpp: 2.397323, psnr: 39.792}
    - method: ELIC
      citation: *compressai
      link: *compressai-link
      split: test
      upper_bound: true
      points:
        - {bpp: 0.1235, psnr: 29.113}
        - {bpp: 0.1965, psnr: 30.698}
        - {bpp: 0.3337, psnr: 32.784}
        - {bpp: 0.4908, psnr: 34.577}
        - {bpp: 0.7041, psnr: 36.488}
        - {bpp: 0.8573, psnr: 37.624}
  vortex-plane:
    - &measured
      method: SPERR
      citation: rdbench curve --against, with imagecodecs 2026.3.6
      split: test
      upper_bound: true
      points:
        - {bits: 47709, mse: 4.7688}
        - {bits: 85864, mse: 1.5223}
        - {bits: 135555, mse: 0.47996}
        - {bits: 190029, mse: 0.14903}
        - {bits: 245541, mse: 0.046241}
        - {bits: 301552, mse: 0.014362}
    - <<: *measured
      method: SZ3
      points:
        - {bits: 74584, mse: 4.8689}
        - {bits: 115213, mse: 1.5483}
        - {bits: 169203, mse: 0.48115}
        - {bits: 229835, mse: 0.14916}
        - {bits: 287624, mse: 0.046271}
        - {bits: 341096, mse: 0.014417}
    - <<: *measured
      method: ZFP
      points:
        - {bits: 148352, mse: 3.606}
        - {bits: 258581, mse: 0.32186}
        - {bits: 322837, mse: 0.085418}
        - {bits: 454507, mse: 0.0054582}
  vortex-cube:
    - <<: *measured
      method: SPERR
      points:
        - {bits: 35592, mse: 9.9485}
        - {bits: 70598, mse: 3.2661}
        - {bits: 117044, mse: 1.0344}
        - {bits: 169624, mse: 0.32176}
        - {bits: 225220, mse: 0.09979}
        - {bits: 280410, mse: 0.030968}
    - <<: *measured
      method: SZ3
      points:
        - {bits: 61842, mse: 10.773}
        - {bits: 99668, mse: 3.3414}
        - {bits: 151914, mse: 1.037}
        - {bits: 212310, mse: 0.32176}
        - {bits: 257840, mse: 0.099716}
        - {bits: 309592, mse: 0.030988}
    - <<: *measured
      method: ZFP
      points:
        - {bits: 110320, mse: 7.0901}
        - {bits: 163504, mse: 2.3377}
        - {bits: 223968, mse: 0.68645}
        - {bits: 288592, mse: 0.18425}
        - {bits: 355200, mse: 0.047202}

# The solver that progress is measured from, and those that `curve` and `bound` turn to.
roles:
  baseline: gaussian
  atoms: {squared: em, absolute: hybrid, hamming: ba, matrix: ba}
  high-rate: {squared: mixture}
  many-parts: {squared: tree}
  network: {squared: rd-vae}
  signals: {squared: wavelet}
  neural-bound: {run: rdbench.solvers.networks.lower_bound:solve, extra: torch}
  # The steps that `gpu_check` compares between devices, each with the solvers that take it.
  probes:
    rdbench.solvers.probes.of_jax:kernel: [wgd, hybrid, ba, wgd-eot, em]
    rdbench.solvers.probes.of_jax:sinkhorn: [wgd-eot]
    rdbench.solvers.probes.of_jax:gaussians: [mixture]
    rdbench.solvers.probes.of_jax:trees: [tree]
    rdbench.solvers.probes.of_torch:generator: [nerd]
    rdbench.solvers.probes.of_torch:autoencoders: [rd-vae]
    rdbench.solvers.probes.of_torch:wavelets: [wavelet]

suites:
  demo:
    description: Every solver on real data, at low rate and at high rate
    tasks:
      - {source: digits, lam: 2}  # first, because it is the quickest to judge
      - {source: circle, lam: 10}
      - {source: bits-32, lam: 4}
    seconds: 4
  gpu-check:
    description: What `make gpu-check` runs on each device
    version: 2
    ranked: false
    tasks:
      - {source: circle, lam: 30, samples: 20000}
      - source: laplace  # with so few atoms, the start is far from the end
        lam: 2
        samples: 5000
        solvers:
          - {name: wgd, params: &few {n: 8}}
          - {name: hybrid, params: *few}
          - {name: ba, params: *few}
          - {name: wgd-eot, params: *few}
          - nerd
      - source: two-point-8
        lam: 4
        samples: 20000
        seconds: 8
        solvers: [gaussian, em, mixture, tree, rd-vae]
      - source: digits
        lam: 2
        solvers: [{name: nerd, params: &conv {network: conv}}, {name: rd-vae, params: *conv}]
      - {source: telegraph, lam: 10, samples: 512, seconds: 15, solvers: [wavelet]}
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
  signals:
    description: The leaderboard for whole images, fields and series
    tasks:
      - {source: gauss-markov, lam: 30, solvers: &series-solvers [gaussian, wavelet]}
      - {source: gauss-field, lam: 30, solvers: *series-solvers}
      - {source: telegraph, lam: 10, solvers: *series-solvers}
      - {source: vortex-plane, lam: 5}
      - {source: vortex-cube, lam: 3}
      - {source: kodak-rgb, lam: 1000}
    solvers: [wavelet]
    seconds: 60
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
      - {source: mnist, lam: [3, 17, 30], solvers: &all-rows {name: rd-vae, params: {keep_back: false}}, seconds: 600}
      - {source: mnist, lam: 5.5, solvers: *all-rows, seconds: 900}
      - {source: mnist, lam: 10, solvers: *all-rows, seconds: 2400}
      - {source: mnist-32, lam: 0.25, solvers: {name: em, params: {n: 500}}, seconds: 60}
      - {source: mnist-32, lam: 0.3, solvers: {name: em, params: {n: 1000}}, seconds: 60}
      - {source: mnist-32, lam: 0.38, solvers: {name: em, params: {n: 2000}}, seconds: 90}
      - {source: mnist-32, lam: 0.5, solvers: {name: em, params: {n: 4000}}, seconds: 120}
      - {source: mnist-32, lam: 0.7, solvers: rd-vae, seconds: 400}
      - {source: mnist-32, lam: 1, solvers: rd-vae, seconds: 240}
      - {source: mnist-32, lam: 1.7, solvers: rd-vae, seconds: 200}
      - {source: mnist-32, lam: 3, solvers: *all-rows, seconds: 600}
      - {source: mnist-32, lam: 5.5, solvers: *all-rows, seconds: 700}
      - {source: mnist-32, lam: 10, solvers: *all-rows, seconds: 900}
      - {source: kodak-rgb, lam: 500, solvers: {name: wavelet, params: {span: 7.0, width: 320, lr: 0.0035}}, seconds: 7200}
      - {source: vortex-plane, lam: 5, solvers: &wide-span {name: wavelet, params: {span: 12.0}}, seconds: 800}
      - {source: vortex-cube, lam: 3, solvers: *wide-span, seconds: 600}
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
