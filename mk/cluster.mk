# `make test-cluster` runs a sharded pipeline under a Slurm of its own (tests/cluster/run). It needs root.

PACKAGES_FOR_test-cluster := slurmctld slurmd slurm-client munge

.PHONY: test-cluster
test-cluster: all
	@tests/cluster/run $(abspath $(BIN))
