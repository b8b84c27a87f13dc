# The tests write SOFA files with netCDF, and play exported filters with fconvolver.
TEST_PACKAGES += python3-netcdf4 jconvolver
