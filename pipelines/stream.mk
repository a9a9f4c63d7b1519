# The installed model against its first guess, along the whole Gulf Stream. Neither learns here, so May to October are
# scored. The other parameters are in common/atlantic.mk.

SEA = The Gulf Stream from Cape Hatteras to the Grand Banks
GRID = -74,-41,31,46,0.125
BOX = -72,-43,33,44
LAND = --land coast
ATLANTIC_METHODS = qg-plain sea-level
ATLANTIC_TEST = 2022-05-01..2022-10-31

include $(HERE)/common/atlantic.mk
MARGIN = 30
include $(HERE)/common/rules.mk
