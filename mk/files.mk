# SOFA files are read by libnetcdf, which is loaded at run time. libmysofa ships the default head.
BUILD_PACKAGES += libnetcdf19 libmysofa1

# The tests of users' files compare with the programs that those files were made for, and write
# SOFA files with netCDF.
TEST_PACKAGES += jconvolver jconvolver-config-files brutefir python3-netcdf4

.PHONY: test-large-files
test-large-files: TESTS := tests/system/large_files.py
test-large-files: $(BUILD)/hedron ## Check that an output past 4 GB becomes RF64
	@HEDRON_BUILD=$(BUILD) $(PYTEST)
