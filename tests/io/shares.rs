use crate::support::*;

#[test]
fn the_shares_of_any_format_tile_the_whole() {
    let market = "%%MatrixMarket matrix";
    let files = [
        (plain(), b"1 0:1\n2 1:2 3:4\n3 2:3\n".to_vec()),
        (plain(), gzip("1 1:1\n2\n3 2:3 4:1\n")),
        (with_y(), b"y,a,c\n1,2,p\n3,4,q\n5,6,r\n".to_vec()),
        (
            plain(),
            format!("{market} coordinate real symmetric\n3 3 2\n3 1 1\n2 2 5\n").into_bytes(),
        ),
        (plain(), format!("{market} array real symmetric\n2 2\n1\n2\n3\n").into_bytes()),
        (plain(), npy("<f8", false, "(3, 4)", &doubles(0..12))),
        (plain(), npy("<f8", true, "(3, 4)", &doubles(0..12))),
        (plain(), gzip(npy("<f8", true, "(3, 4)", &doubles(0..12)))),
    ];
    for (options, content) in files {
        let whole = read(&options, &content);
        for ranks in 1..=5 {
            let (mut stacked, mut joined) = (Vec::new(), vec![Vec::new(); whole.shape().0]);
            for rank in 0..ranks {
                let band = read(&options.clone().share(rank, ranks), &content);
                assert_eq!((band.schema(), band.full_shape()), (whole.schema(), whole.shape()));
                assert_eq!((band.first_row(), band.full_target()), (stacked.len(), whole.target()));
                stacked.extend(rows(&band));
                if whole.target().is_some() {
                    assert_eq!(target(&band), &target(&whole)[band.first_row()..stacked.len()]);
                }

                let strip = read(&options.clone().share_columns(rank, ranks), &content);
                assert_eq!(
                    (strip.first_column(), strip.target()),
                    (joined[0].len(), whole.target())
                );
                joined.iter_mut().zip(rows(&strip)).for_each(|(row, part)| row.extend(part));
            }
            assert_eq!((stacked, joined), (rows(&whole), rows(&whole)));
        }
    }
    refused(&plain().share(0, 0), "1 1:1\n", &["no rank 0"]);
}
