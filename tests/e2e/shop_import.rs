//! `fitroom shop import`, from the command line and as a station's job.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rand::{Rng, SeedableRng};
use serde_json::json;

use crate::station::clip;
use crate::support::station::Station;
use crate::support::web_shop::{BLUE, GREEN, HEADER, RED, ROWS, Server, draw_top, listed, with_feed, write_feed};
use crate::support::{Running, Shop, dancer, picture, real_data};

fn import(shop: &Shop, options: &str) -> String {
    shop.run(&format!("shop import feed.csv {options}"), &[])
}

/// The names on the lines that start with a verb, sorted.
fn told<'a>(said: &'a str, verb: &str) -> Vec<&'a str> {
    let mut names = Vec::from_iter(said.lines().filter_map(|line| line.strip_prefix(verb)?.trim().split(':').next()));
    names.sort_unstable();
    names
}

fn shows_hue(shop: &Shop, name: &str, channel: usize) -> bool {
    shop.run("replay {} --frames 0..1 --wear {} -o out/", &[&dancer(), name]);
    crate::count_hue(&picture(&shop.path("out/000000.png")), channel) > 4000
}

#[test]
fn variants_become_garments_in_their_own_colours_and_other_goods_are_skipped() {
    let shop = with_feed();
    assert_eq!(told(&import(&shop, "--dry-run"), "would add"), ["jeans", "shirt-blue", "shirt-red"]);
    assert!(!shop.path("store").exists());
    let said = import(&shop, "--currency € --site https://shop.example/en");
    assert!(told(&said, "skipped") == ["boots", "card"] && said.contains("shoes"), "{said}");
    let garments = listed(&shop);
    let blue = &garments["shirt-blue"];
    assert_eq!([&blue["title"], &blue["price"], &blue["colourway_of"]], ["Été <b>Shirt</b>", "€31.00", "shirt-red"]);
    assert_eq!(
        [&blue["article"]["page"], &blue["article"]["description"]],
        ["https://shop.example/en/products/shirt", "Soft & light"]
    );
    assert_eq!(
        [&garments["jeans"]["kind"], &garments["jeans"]["article"]["sizes"]],
        [&json!("trousers"), &json!(["M"])]
    );
    assert!(shows_hue(&shop, "shirt-red", 0) && shows_hue(&shop, "shirt-blue", 2));
    let page = std::fs::read_to_string(shop.path("store/review/index.html")).unwrap();
    assert!(
        page.contains("Été &lt;b&gt;Shirt") && page.contains("Chelsea Boots") && !page.contains("<script"),
        "{page}"
    );
}

#[test]
fn a_second_run_changes_only_what_changed_and_keeps_staffs_corrections() {
    let shop = with_feed();
    import(&shop, "--currency EUR");
    assert!(import(&shop, "").contains("0 added, 0 remade, 0 updated, 3 unchanged"));
    shop.run("garment label shirt-red --title Ours", &[]);
    shop.run("garment add jeans --replace --kind shirt images/tops/red.png", &[]);
    draw_top(&shop, "images/tops/blue.png", GREEN);
    draw_top(&shop, "images/jeans.png", BLUE);
    write_feed(&shop, &ROWS.replace("3,29.5", "0,19").replace("Été", "Summer"));
    let foreseen = import(&shop, "--dry-run");
    let said = import(&shop, "");
    for (done, intent, name) in [("remade", "would remake", "shirt-blue"), ("hidden", "would hide", "shirt-red")] {
        assert_eq!([told(&said, done), told(&foreseen, intent)], [[name]; 2], "{said}");
    }
    let garments = listed(&shop);
    let red = &garments["shirt-red"];
    assert_eq!(json!([red["title"], red["price"], red["hidden"]]), json!(["Ours", "19.00 EUR", true]));
    assert_eq!(garments["shirt-blue"]["title"], "Summer <b>Shirt</b>");
    assert!(shows_hue(&shop, "shirt-blue", 1) && shows_hue(&shop, "jeans", 0) && said.contains("changed here"));
    shop.run("garment remove shirt-blue", &[]);
    write_feed(&shop, ROWS);
    assert!(import(&shop, "").contains("shirt-blue: Été <b>Shirt</b>, shirt; it was removed here"));
    assert_eq!(listed(&shop)["shirt-red"]["hidden"], false, "it is in stock again");
    assert_eq!(told(&import(&shop, "--again"), "added"), ["shirt-blue"]);
}

#[test]
fn a_product_that_leaves_the_feed_is_hidden_unless_the_feed_is_partial_or_damaged() {
    let shop = with_feed();
    import(&shop, "");
    let shirts = String::from_iter(ROWS.split_inclusive('\n').take(2));
    for (rows, options, is_hidden) in
        [(shirts.clone(), "--partial", false), (shirts.clone() + "jeans,\"Slim\n", "", false), (shirts, "", true)]
    {
        write_feed(&shop, &rows);
        import(&shop, options);
        assert_eq!(listed(&shop)["jeans"]["hidden"], is_hidden, "{rows}");
    }
}

#[test]
fn a_colour_with_no_photo_is_dyed_and_waits_for_staff_and_a_bad_photo_stops_nothing() {
    let shop = with_feed();
    std::fs::write(shop.path("images/cut.png"), &std::fs::read(shop.path("images/jeans.png")).unwrap()[..300]).unwrap();
    let more = "a,A Tee,,,,,A,1,5,,cut.png,\nb,B Tee,,,,,B,1,5,,absent.png,\nc,Hemd 1,,,,,C,1,5,,red.png,\nd,Tröja,,,,,D,1,5,,red.png,\n";
    write_feed(&shop, &format!("{more}{ROWS}shirt,,,,,Forest Green,S-G,2,31,,,\n"));
    std::fs::create_dir(shop.path("store")).unwrap();
    std::fs::write(shop.path("store/kinds.txt"), "shirt: tröja\nskip: hemd").unwrap();
    let said = import(&shop, "");
    assert!(told(&said, "failed") == ["a", "b"] && said.contains("cut.png: cannot read the picture"), "{said}");
    assert_eq!(told(&said, "added"), ["d", "jeans", "shirt-blue", "shirt-forest-green", "shirt-red"]);
    let page = std::fs::read_to_string(shop.path("store/review/index.html")).unwrap();
    assert!(page.find("shirt-forest-green") < page.find("Slim Jeans"));
    assert!(listed(&shop)["shirt-forest-green"]["hidden"] == true && shows_hue(&shop, "shirt-forest-green", 1));
    shop.run("shop accept shirt-forest-green", &[]);
    draw_top(&shop, "images/absent.png", RED);
    assert_eq!(told(&import(&shop, ""), "added"), ["b"]);
    assert_eq!(listed(&shop)["shirt-forest-green"]["hidden"], false);
    write_feed(&shop, "e,E Tee,,,,,E,1,5,,none.png,\n");
    assert!(shop.fail(1, "shop import feed.csv", &[]).contains("no garment could be stocked"));
}

#[test]
fn photos_are_downloaded_with_retries_within_limits_and_only_once() {
    let shop = with_feed();
    let photo = std::fs::read(shop.path("images/tops/red.png")).unwrap();
    let server = Server::start(move |path, before| match (path, before) {
        ("/busy", 0) => ("503 Busy\r\nRetry-After: 0".to_owned(), Vec::new()),
        ("/busy", 2..) => ("304 Not Modified".to_owned(), Vec::new()),
        ("/busy" | "/there", _) => ("200 OK\r\nETag: \"v1\"".to_owned(), photo.clone()),
        ("/moved", _) => ("302 Found\r\nLocation: /there".to_owned(), Vec::new()),
        ("/circle", _) => ("302 Found\r\nLocation: /circle".to_owned(), Vec::new()),
        ("/local", _) => ("302 Found\r\nLocation: file:///dev/null".to_owned(), Vec::new()),
        ("/huge", _) => ("200 OK".to_owned(), vec![0xff; 31 << 20]),
        ("/page", _) => ("200 OK".to_owned(), b"<html>".to_vec()),
        _ => ("404 Not Found".to_owned(), Vec::new()),
    });
    let paths = ["busy", "moved", "circle", "local", "huge", "page", "gone"];
    write_feed(
        &shop,
        &paths
            .map(|path| format!("{path},A Shirt,,,,,{path},1,5,,http://127.0.0.1:{}/{path},\n", server.port))
            .concat(),
    );
    import(&shop, "--dry-run");
    assert_eq!(server.count("get "), 0);
    let said = import(&shop, "");
    assert_eq!(told(&said, "added"), ["busy", "moved"]);
    for cause in ["more than 5 times", "no web address", "30 MiB at most", "no picture", "404"] {
        assert!(said.contains(cause), "{cause}: {said}");
    }
    import(&shop, "");
    assert_eq!([server.count("/busy"), server.count("/there"), server.count("/gone")], [2, 1, 2]);
    assert_eq!(told(&import(&shop, "--again"), "remade"), ["busy", "moved"]);
    assert_eq!(server.count("if-none-match: \"v1\""), 3);
}

#[test]
fn a_feed_from_the_console_reads_only_its_own_files_and_reaches_no_private_address() {
    let shop = with_feed();
    let photo = std::fs::read(shop.path("images/tops/red.png")).unwrap();
    let served = photo.clone();
    let server = Server::start(move |_, _| ("200 OK".to_owned(), served.clone()));
    let station = Station::start(&shop, clip(&shop), "");
    let own = shop.path("images/jeans.png").display().to_string();
    let hosts = ["127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]"]
        .map(|host| format!("http://{host}:{}/a.png", server.port));
    let files = [own.clone(), format!("file://{own}"), "../../../images/jeans.png".to_owned()];
    let rows =
        hosts.iter().chain(&files).enumerate().map(|(n, address)| format!("{n},A Shirt,,,,,{n},1,5,,{address},\n"));
    let feed = format!("{HEADER}sent,A Shirt,,,,,S,1,5,,/media/sent.png,\n{}", String::from_iter(rows));
    let send = |fields: &[(&str, &str)]| {
        let files = [("feed", "feed.csv", feed.as_bytes()), ("file", "sent.png", &photo[..])];
        assert_eq!(station.post_form("shop/import", fields, &files).unwrap().status, 202);
        station.last_job()["summary"].as_str().unwrap().to_owned()
    };
    assert!(send(&[("dry_run", "true")]).contains("would be") && listed(&shop) == json!({}));
    assert!(
        send(&[("currency", "£")]).contains("1 added, 0 remade, 0 updated, 0 unchanged, 0 hidden, 0 skipped, 7 failed")
    );
    assert_eq!((server.requests.lock().unwrap().len(), &listed(&shop)["sent"]["price"]), (0, &json!("£5.00")));
    assert_eq!(station.ask("GET /review", "").text().matches("it is a private address").count(), hosts.len());
    assert_eq!(station.send("GET /review", "", b"").unwrap().status, 401);
    // The same feed reaches all of them from the command line, so it was the guard that refused.
    std::fs::write(shop.path("feed.csv"), feed).unwrap();
    assert_eq!(told(&import(&shop, ""), "added")[..3], ["0", "1", "2"]);
}

#[test]
fn thirty_kills_lose_nothing_that_was_acknowledged() {
    const PRODUCTS: usize = 100;
    let shop = with_feed();
    write_feed(&shop, &String::from_iter((0..PRODUCTS).map(|n| format!("p{n},Shirt {n},,,,,{n},1,{n}.5,,red.png,\n"))));
    let mut random = rand::rngs::StdRng::seed_from_u64(18);
    let mut acknowledged = HashSet::new();
    for _ in 0..30 {
        let mut running = Running(shop.command("shop import feed.csv", &[]).stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(running.0.stdout.take().unwrap()).lines().map(Result::unwrap);
        let first = lines.next().unwrap();
        // The other worker is then at a random point of its own garment.
        std::thread::sleep(std::time::Duration::from_millis(random.random_range(0..40)));
        drop(running);
        for line in [first].into_iter().chain(lines) {
            assert!(told(&line, "added").into_iter().all(|name| acknowledged.insert(name.to_owned())), "{line} twice");
        }
        let store = fitroom_db::Store::open(&shop.path("store")).unwrap();
        let listings = store.list().unwrap();
        assert!(
            listings
                .iter()
                .all(|own| own.article.is_some() && own.details.label.price.is_some() && store.load(&own.name).is_ok())
        );
        assert!(acknowledged.iter().all(|name| listings.iter().any(|own| own.name == *name)));
    }
    assert!(acknowledged.len() >= 30);
    import(&shop, "");
    assert_eq!(listed(&shop).as_object().unwrap().len(), PRODUCTS);
}

#[test]
fn a_feed_past_the_limits_is_refused_with_the_limit() {
    let shop = Shop::new();
    write_feed(&shop, &"a\n".repeat(500_001));
    assert!(shop.fail(1, "shop import feed.csv", &[]).contains("feed.csv: a feed can have 500000 rows at most"));
    std::fs::File::create(shop.path("feed.csv")).unwrap().set_len(1 << 30).unwrap();
    assert!(shop.fail(1, "shop import feed.csv", &[]).contains("256 MiB at most"));
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn a_real_magento_export_is_planned_whole_and_a_shard_of_it_is_stocked() {
    let shop = Shop::new();
    let feed = real_data("shop/products.csv");
    shop.run("shop import {} --dry-run --report r.json", &[&feed]);
    assert_eq!(json!([shop.json("r.json")["products"], shop.json("r.json")["counts"]["added"]]), json!([75, 217]));
    shop.run("shop import {} --shard 1/12", &[&feed]);
    let rows: Vec<Vec<String>> = csv::Reader::from_path(&feed).unwrap().deserialize().map(Result::unwrap).collect();
    let garments = listed(&shop);
    let garments = Vec::from_iter(garments.as_object().unwrap().values());
    assert!(garments.len() >= 6);
    for garment in garments {
        let article = &garment["article"];
        // In this shop a SKU is the product's, a size and a colour, and its letters say what it is.
        let product = article["product"].as_str().unwrap();
        let row = rows.iter().find(|row| article["skus"][0] == row[0]).unwrap();
        assert!(row[0].starts_with(product) && row[0].ends_with(article["colour"].as_str().unwrap()));
        assert_eq!(garment["price"].as_str().unwrap().parse::<f64>(), row[13].parse());
        let kinds: &[&str] = match &product[1..product.len() - 2] {
            "P" => &["trousers"],
            "SH" => &["shorts"],
            "J" => &["coat"],
            "T" | "B" => &["vest"],
            _ => &["shirt", "t-shirt"],
        };
        assert!(kinds.contains(&garment["kind"].as_str().unwrap()), "{garment}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn front_and_back_are_found_among_unnamed_photos_and_a_detail() {
    let shop = Shop::new();
    let real = |view: &str| real_data(&format!("shop/images/w/j/wj01-red_{view}.jpg"));
    shop.ffmpeg("-i {} -vf crop=300:300:480:800,scale=900:900 1.jpg", &[&real("main")]);
    std::fs::copy(real("back"), shop.path("2.jpg")).unwrap();
    std::fs::copy(real("main"), shop.path("3.jpg")).unwrap();
    write_feed(&shop, "a,A Tee,,,,,A,1,5,,1.jpg,\na,,,,,,,,,,2.jpg,\na,,,,,,,,,,3.jpg,\n");
    import(&shop, "");
    let garment = fitroom_db::Store::open(&shop.path("store")).unwrap().load("a").unwrap();
    let facings = Vec::from_iter(garment.frames.iter().map(|frame| frame.skeleton.yaw_rad().cos().round()));
    assert_eq!(
        (facings, garment.details.kind),
        (vec![1.0, -1.0], fitroom_db::Kind::Shirt),
        "the sleeves overrule the title"
    );
}
