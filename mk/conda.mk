# Building in the environment of environment.yml (docs/install.md), whose HDF5 has no pkg-config file, and whose
# iconv is a library of its own.

# Its pkg-config would look for the libraries under PREFIX.
unexport PREFIX

ifneq ($(and $(CONDA_PREFIX),$(filter $(CONDA_PREFIX)/%,$(shell pkg-config --variable=libdir netcdf 2>/dev/null))),)
PACKAGES := $(filter-out hdf5,$(PACKAGES))
LIBS += -lhdf5 -liconv
endif
