"""The helper that follows the manual's pages must notice a page that is wrong."""

import pytest

from tests.support.manual import follow

PAGE = """\
Save this as `notes.txt`:

```text
12 bursts in 1.5 s
and a second line
```

```console
$ cat notes.txt
13 bursts in 2.25 s
...
$ cp notes.txt copy.txt
```

```sh
touch never.txt
```

```pycon
>>> words = open("copy.txt").read().split()
```

```pycon
>>> words[0]
'12'
```
"""


def follow_text(text, folder):
    (page := folder / "page.md").write_text(text)
    return follow(str(page), folder)


def test_a_right_page_is_followed(tmp_path):
    assert follow_text(PAGE, tmp_path)["words"][1] == "bursts"
    assert not (tmp_path / "never.txt").exists()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("13 bursts", "13 flares", "12 bursts"),
        ("s\n...\n", "s\n", "second line"),
        ("copy.txt\n```", "copy.txt && false\n```", "false"),
        ("$ cat notes.txt", "$ false | cat notes.txt", "false"),
        ("$ cat", "cat", "should begin with a command"),
        ("'12'", "'13'", "Expected"),
        (">>> words[0]", ">>> letters[0]", "NameError"),
        ("```sh\ntouch never.txt\n```", "  ```console\n  $ true\n  ```", "indented"),
    ],
)
def test_a_wrong_page_is_caught(tmp_path, right, wrong, message):
    with pytest.raises(AssertionError, match=message):
        follow_text(PAGE.replace(right, wrong), tmp_path)
