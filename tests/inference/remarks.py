def codes(result):
    return {remark.code for remark in result.remarks}


def said(result, code):
    """All that its remarks of this code say."""
    return " ".join(remark for remark in result.remarks if remark.code == code)
