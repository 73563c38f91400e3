//! The readers of compressed input. Each also takes several streams joined end to end.

use std::io::{self, Read};

use framelock_products::packet_file::Compression;
use liblzma::stream::{CONCATENATED, Stream};

use super::zip::ZipReader;

/// The most memory that an xz file may ask for. `xz -9` needs 65 MiB.
const XZ_MEMORY: u64 = 256 << 20;

/// The contents of `reader`. Where they are cut short, reading ends with
/// [`io::ErrorKind::UnexpectedEof`].
pub(super) fn decompress(
    reader: impl Read + Send + 'static,
    compression: Compression,
) -> io::Result<Box<dyn Read + Send>> {
    Ok(match compression {
        Compression::None => Box::new(reader),
        Compression::Gzip => Box::new(flate2::read::MultiGzDecoder::new(reader)),
        Compression::Zstd => Box::new(zstd::Decoder::new(reader)?),
        Compression::Xz => {
            let stream = Stream::new_stream_decoder(XZ_MEMORY, CONCATENATED)?;
            Box::new(liblzma::read::XzDecoder::new_stream(reader, stream))
        }
        Compression::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(reader)),
        Compression::Zip => Box::new(ZipReader::new(reader)),
    })
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, ErrorKind, Write};

    use zip::CompressionMethod::{Deflated, Stored};
    use zip::write::{SimpleFileOptions, ZipWriter};

    use super::*;

    /// Bytes that compress to about a half, in more than one of bzip2's smallest blocks.
    fn contents() -> Vec<u8> {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..250_000).map(|_| rng.u8(..16)).collect()
    }

    fn zip_of(files: &[(&str, &[u8])], options: SimpleFileOptions) -> Vec<u8> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in files {
            zip.start_file(*name, options).unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    fn every_kind(contents: &[u8]) -> Vec<Vec<u8>> {
        let all = |mut reader: Box<dyn Read + '_>| {
            let mut out = Vec::new();
            reader.read_to_end(&mut out).unwrap();
            out
        };
        let options = |method| SimpleFileOptions::default().compression_method(method);
        let mut piped = ZipWriter::new_stream(Vec::new());
        piped.start_file("pass", options(Deflated)).unwrap();
        piped.write_all(contents).unwrap();
        vec![
            all(Box::new(flate2::read::GzEncoder::new(contents, flate2::Compression::fast()))),
            zstd::encode_all(contents, 1).unwrap(),
            all(Box::new(liblzma::read::XzEncoder::new(contents, 0))),
            all(Box::new(bzip2::read::BzEncoder::new(contents, bzip2::Compression::fast()))),
            zip_of(&[("pass", contents)], options(Deflated)),
            zip_of(&[("pass", contents)], options(Stored).large_file(true)),
            zip_of(
                &[("a/", &[]), ("a/pass", contents), ("__MACOSX/._pass", b"x")],
                options(Stored),
            ),
            piped.finish().unwrap().into_inner(),
        ]
    }

    /// Comes in short pieces, and often has nothing yet.
    struct Halting(Cursor<Vec<u8>>, fastrand::Rng);

    impl Read for Halting {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let len = self.1.usize(1..3000).min(buffer.len());
            if self.1.bool() {
                Err(ErrorKind::WouldBlock.into())
            } else {
                self.0.read(&mut buffer[..len])
            }
        }
    }

    fn read(file: &[u8]) -> (Vec<u8>, io::Result<usize>) {
        let halting = Halting(Cursor::new(file.to_vec()), fastrand::Rng::with_seed(2));
        let mut reader = decompress(halting, Compression::of(file)).unwrap();
        let mut out = Vec::new();
        loop {
            match reader.read_to_end(&mut out) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                result => return (out, result),
            }
        }
    }

    #[test]
    fn each_compression_is_told_and_undone_alone_or_joined() {
        let contents = contents();
        for (kind, file) in every_kind(&contents).iter().enumerate() {
            for copies in [1, 2] {
                let (out, result) = read(&file.repeat(copies));
                assert!(result.is_ok() && out == contents.repeat(copies), "{kind}: {result:?}");
            }
        }
    }

    #[test]
    fn a_cut_keeps_what_came_before_and_says_so() {
        let contents = contents();
        for (kind, file) in every_kind(&contents).iter().enumerate() {
            let (out, result) = read(&file[..file.len() * 9 / 10]);
            assert_eq!(result.unwrap_err().kind(), ErrorKind::UnexpectedEof, "{kind}");
            assert!(out.len() > contents.len() / 2 && contents.starts_with(&out), "{kind}");
        }
    }

    #[test]
    fn a_zip_of_two_files_gives_the_first_and_names_the_second() {
        let zip = zip_of(&[("one", b"first"), ("two", b"second")], SimpleFileOptions::default());
        let (out, result) = read(&zip);
        assert_eq!(out, b"first");
        assert!(result.unwrap_err().to_string().contains(r#""two" as well as "one""#));
    }

    #[test]
    fn a_damaged_zip_gives_its_contents_or_an_error() {
        let contents = &contents()[..300];
        let mut rng = fastrand::Rng::with_seed(3);
        for zip in
            every_kind(contents).iter().filter(|file| Compression::of(file) == Compression::Zip)
        {
            for _ in 0..2000 {
                let mut damaged = zip.clone();
                for _ in 0..rng.usize(1..4) {
                    damaged[rng.usize(4..zip.len())] = rng.u8(..);
                }
                let (out, result) = read(&damaged);
                assert!(result.is_err() || out == contents, "{damaged:?}");
            }
        }
    }
}
