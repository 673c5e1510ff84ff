"""Names that would be markup if they were not escaped."""

SCRIPT = "<script>alert(1)</script>"
CLOSING = '</script><img src=x onerror="alert(2)"><!--'
SYMBOLS = r"=a|b_c *d* $e$ \f{g} 5% & #h [i](j) ~k^ `l` www.m.org :smile:"
