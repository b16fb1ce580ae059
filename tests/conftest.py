import os

# The matrices here are small, so more BLAS threads only compete with the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

if nudge := float(os.environ.get("FEMROOM_NUDGE", 0)):
    import nudging

    nudging.install(nudge)
