"""Typed equations. The text is parsed with a grammar, and is never run as code.

    text → spellings → tokens → words → grammar → reading → expansion → semidiscrete → linearisation

Everything up to the expansion happens once for a text. New parameter values only evaluate.
"""
