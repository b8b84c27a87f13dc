# SuperCollider's language runs the example against the engine; its server is not needed.
TEST_PACKAGES += supercollider-language
