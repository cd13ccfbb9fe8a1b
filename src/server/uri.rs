//! Paths from URIs. Clients spell one Windows path in several ways, and all must give one path.

use std::path::PathBuf;

use tower_lsp_server::ls_types::Uri;

/// The path of a `file:` URI.
pub fn to_path(uri: &Uri) -> Option<PathBuf> {
    spell_path(uri, cfg!(windows)).map(PathBuf::from)
}

fn spell_path(uri: &Uri, windows: bool) -> Option<String> {
    if !uri.scheme().as_str().eq_ignore_ascii_case("file") {
        return None;
    }
    let path = uri.path().decode().to_string_lossy();
    let host =
        uri.authority().map(|it| it.host()).filter(|&host| !matches!(host, "" | "localhost"));
    if !windows {
        return (host.is_none() && !path.is_empty()).then(|| path.into_owned());
    }
    let path = match (host, path.as_bytes()) {
        (Some(host), _) => format!("//{host}{path}"),
        (None, [b'/', drive, b':', ..]) => {
            format!("{}{}", drive.to_ascii_uppercase() as char, &path[2..])
        }
        (None, _) => path.into_owned(),
    };
    Some(path.replace('/', "\\"))
}

#[cfg(test)]
mod tests {
    use super::spell_path;

    #[test]
    fn uris_become_paths() {
        for (uri, windows, path) in [
            ("file:///my%20code/%C3%A9.c", false, Some("/my code/é.c")),
            ("file://localhost/a.c", false, Some("/a.c")),
            ("untitled:Untitled-1", false, None),
            ("file:///c%3A/my%20code/a.c", true, Some(r"C:\my code\a.c")),
            ("file:///C:/a.c", true, Some(r"C:\a.c")),
            ("file://server/share/a.c", true, Some(r"\\server\share\a.c")),
        ] {
            assert_eq!(spell_path(&uri.parse().unwrap(), windows).as_deref(), path);
        }
    }
}
