"""The compiled engine: the typed form as LLVM code, and that as machine code for this processor."""
