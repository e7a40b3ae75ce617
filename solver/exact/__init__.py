"""The day as a linear or mixed-integer program, solved by HiGHS."""
