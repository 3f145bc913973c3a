//! Files that are put together in memory, so that only real changes reach the disk.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use diffy::patch_set::{FileOperation, ParseOptions, PatchSet};
use walkdir::WalkDir;

/// Contents by relative path.
#[derive(Default)]
pub struct Tree(BTreeMap<PathBuf, Vec<u8>>);

impl Tree {
    pub fn read(root: &Path) -> Result<Self> {
        let mut tree = Self::default();
        for entry in WalkDir::new(root) {
            let path = entry?.into_path();
            if path.is_file() {
                let content =
                    fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
                tree.insert(path.strip_prefix(root)?, content);
            }
        }
        Ok(tree)
    }

    pub fn insert(&mut self, path: impl Into<PathBuf>, content: Vec<u8>) {
        self.0.insert(path.into(), content);
    }

    pub fn graft(&mut self, folder: &str, other: Self) {
        for (path, content) in other.0 {
            self.insert(Path::new(folder).join(path), content);
        }
    }

    /// In the order of their names.
    pub fn with_extension(&self, wanted: &str) -> impl Iterator<Item = (&PathBuf, &Vec<u8>)> {
        self.0.iter().filter(move |(path, _)| path.extension().is_some_and(|it| it == wanted))
    }

    /// Applies a unified diff as `patch -p1` would. Its context may have moved, but not changed.
    pub fn apply(&mut self, diff: &[u8]) -> Result<()> {
        for file in PatchSet::parse(str::from_utf8(diff)?, ParseOptions::unidiff()) {
            let file = file?;
            let (FileOperation::Modify { modified, .. }, Some(hunks)) =
                (file.operation(), file.patch().as_text())
            else {
                bail!("a patch can only change files; new ones belong in cyclone/extension");
            };
            let path = modified.split_once('/').map_or(&**modified, |(_, path)| path);
            ensure!(!hunks.hunks().is_empty(), "it has no hunk for {path}");
            let content =
                self.0.get_mut(Path::new(path)).with_context(|| format!("there is no {path}"))?;
            *content = diffy::apply(str::from_utf8(content)?, hunks)
                .with_context(|| format!("{path} lacks the lines that it expects"))?
                .into_bytes();
        }
        Ok(())
    }

    /// Makes `root` hold these files and no others. Those that are right keep their timestamps.
    pub fn mirror_to(&self, root: &Path) -> Result<()> {
        fs::create_dir_all(root)?;
        let present = Self::read(root)?.0;
        for stale in present.keys().filter(|path| !self.0.contains_key(*path)) {
            fs::remove_file(root.join(stale))?;
        }
        for (path, content) in &self.0 {
            if present.get(path) != Some(content) {
                let path = root.join(path);
                fs::create_dir_all(path.parent().unwrap_or(root))?;
                fs::write(&path, content)
                    .with_context(|| format!("cannot write {}", path.display()))?;
            }
        }
        Ok(())
    }
}
