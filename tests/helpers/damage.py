"""Seeded damage to a file's bytes, for fuzz tests."""

_SPLICES = [
    *(bytes([byte]) for byte in b"[]{}()<>,;:#@\"' \t\n-.09e\0\xff"),
    *(b"", b"nan", b"1e99", b"-1", b"null", b"[[]]", "²".encode(), b"9" * 400),
]


def damaged(content, random):
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(content) + 1)
        end = start + random.choice([0, 0, 1, 1, 3, 20])
        content = content[:start] + random.choice(_SPLICES) + content[end:]
    return content
