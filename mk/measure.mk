# The typeface of every picture, and the convolver that measurements are tested through.
BUILD_PACKAGES += fonts-dejavu-core
TEST_PACKAGES += jconvolver
