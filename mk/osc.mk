# Pure Data runs the example patch against the engine.
TEST_PACKAGES += puredata-core
