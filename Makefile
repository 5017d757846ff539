# Each target runs the stage of .ci/run that has its name. CONTRIBUTING.md describes them.
#
#   make test lint   the quick check
#   make             every stage
#
# "make install" checks that a user can install Baton. It does not install Baton here.

STAGES := test lint race api examples batontest platforms install bench

.PHONY: all $(STAGES)

# Stages install packages and keep the processors busy, so they run one at a time.
.NOTPARALLEL:

all:
	.ci/run

$(STAGES):
	.ci/run $@
