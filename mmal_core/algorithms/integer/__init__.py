"""Integer programmes, solved by HiGHS through SciPy."""
