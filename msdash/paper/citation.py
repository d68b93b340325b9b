"""The paper that msdash implements."""

AUTHORS = "Annika Lang, Andreas Petersson and Andreas Thalhammer"
TITLE = (
    "Mean-square stability analysis of approximations of stochastic differential equations in "
    "infinite dimensions"
)
CITATION = f"{AUTHORS}. {TITLE}. BIT Numerical Mathematics 57, 963–990, 2017."
BIBTEX = f"""@article{{LangPeterssonThalhammer2017,
  author  = {{Lang, Annika and Petersson, Andreas and Thalhammer, Andreas}},
  title   = {{{TITLE}}},
  journal = {{BIT Numerical Mathematics}},
  volume  = {{57}},
  pages   = {{963--990}},
  year    = {{2017}},
  doi     = {{10.1007/s10543-017-0684-7}}
}}
"""
