# The assembler builds the report's page into spdevar, where the compiler's list of dependencies does not see it.

$(BUILD)/tools/spdevar/page.o: $(wildcard tools/spdevar/page/*)
