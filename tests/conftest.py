import os

# Tests run side by side, and small matrix products are slower on many threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
