# Everything to build, run and test spdevar without root (docs/install.md).
name: spdevar
channels:
  - conda-forge
  - nodefaults
dependencies:
  # to build
  - c-compiler
  - make
  - pkg-config
  - suitesparse
  - openblas
  - libblas=*=*openblas
  - libnetcdf
  - hdf5
  - libarchive
  - libiconv
  - blosc
  - lz4-c
  - json-c
  - zstd
  - zlib
  - libdeflate
  - fftw
  - udunits2
  # to run
  - gnuplot
  - gshhg-gmt
  # for Python
  - python>=3.10
  - pip
  - numpy
  - pandas
  - xarray
  - netcdf4
  - matplotlib-base
  # to test
  - cmocka
  - bats-core
  - pytest
  - scipy
  - pillow
  - zarr
  - numcodecs
  - cdo
  - nco
  - groff
  - time
  - bzip2
  - xz
  - setuptools
  - wheel
variables:
  PYTHON: python3
